// Editing the plan: the list of sites, and the tools that work on the map.

const HINTS = {
  none: "Drag a site to move it; click the map, then scroll to zoom. Pinned sites stay in the next solve.",
  add: "Click where the site should stand, or bring that spot under the cross with the arrow keys and press Enter.",
  avoid: "Click each corner, or press Enter for one under the cross. Then finish the area (F). Escape drops it.",
  move: "Arrow keys move the site, with Shift by less; or click where it should stand. Enter ends.",
};
const AVOID = "#c23b2b";
let tool = "none", corners = [];
let held = null; // a site on the move: its id, and the spot to which it is being taken
let marked = null; // the place that a search has found

function showSites(sites) {
  keepingFocus(byId("sites").tBodies[0], [...sites].sort((a, b) => a.number - b.number).map(siteRow));
  keepingFocus(byId("areas"), draft.avoid.map((area, k) => element(
    "li", {}, element("span", {}, `Area to avoid ${k + 1}`),
    button("Remove", `area ${k + 1}`, () => change(() => ({ avoid: draft.avoid.filter((_, j) => j !== k) }))),
  )));
}

function siteRow({ id, number, label, people, at }) {
  const pin = element("input", { type: "checkbox", ariaLabel: `Pin ${label}`, checked: draft.pinned.includes(id) });
  pin.onchange = () => change(() => ({
    pinned: pin.checked ? [...draft.pinned, id] : draft.pinned.filter((other) => other !== id),
  }));
  const move = button("Move", label, () => {
    choose("move");
    held = { id, at };
  });
  const close = button("Close", label, () => act(() => measure(draft, { close: id })));
  return element(
    "tr", {}, element("td", { className: "text" }, element("b", {}, `${number} `), label),
    element("td", {}, people.toLocaleString("en")), element("td", {}, pin), element("td", {}, move, close),
  );
}

// Of the spots that a site passes while the server is busy, only the last is measured.
function carry(site, at) {
  site.at = at;
  map.redrawOverlay();
  if (site.waiting) return;
  site.waiting = true;
  act(async () => {
    site.waiting = false;
    const { opened } = await measure(draft, { close: site.id, open: site.at, moving: true }, !site.moved);
    site.moved ||= opened !== site.id;
    site.id = opened;
  });
}

function choose(name) {
  if (held) act(settle, true);
  [tool, corners, held] = [name, [], null];
  for (const id of ["add", "avoid"]) byId(id).ariaPressed = id === tool;
  byId("hint").textContent = HINTS[tool];
  byId("error").textContent = "";
  byId("finish").hidden = tool !== "avoid";
  canvas.classList.toggle("placing", tool !== "none");
  if (tool !== "none") canvas.focus();
  map.redrawOverlay();
}

// Gives the keyboard back to the control with which a tool was chosen.
function putDown() {
  const control = byId(tool) ?? byId("add");
  choose("none");
  control.focus();
}

function finishArea() {
  const area = corners;
  if (area.length < 3) return void (byId("error").textContent = "An area needs three corners or more.");
  putDown();
  change(() => ({ avoid: [...draft.avoid, area] }));
}

editor.press = (x, y) => {
  const site = tool === "none" && !solving && choice && choice.plan !== before && map.siteAt(x, y);
  if (!site) return;
  const carried = held = { id: site.id, at: site.at }, [siteX, siteY] = map.onScreen(site.at);
  return {
    move: (toX, toY) => carry(carried, map.inWorld(siteX + toX - x, siteY + toY - y)),
    end: () => choose("none"),
  };
};

editor.click = (x, y) => {
  const spot = map.inWorld(x, y).map(Math.round);
  if (tool === "avoid") corners.push(spot);
  if (tool === "add") act(() => measure(draft, { open: spot }));
  if (tool === "move") carry(held, spot);
  if (tool === "add" || tool === "move") putDown();
  map.redrawOverlay();
};

editor.key = ({ key, shiftKey }) => {
  if (tool === "none") return false;
  if (key === "Escape" || (key === "Enter" && tool === "move")) putDown();
  else if (key === "Enter") editor.click(map.width / 2, map.height / 2);
  else if (key.toLowerCase() === "f" && tool === "avoid") finishArea();
  else if (ARROWS[key] && tool === "move") {
    const step = shiftKey ? data.cell : Math.max(data.cell, 15 / map.scale);
    carry(held, held.at.map((at, k) => at + step * ARROWS[key][k]));
    const [x, y] = map.onScreen(held.at);
    if (x < 0 || y < 0 || x > map.width || y > map.height) map.centreOn(held.at);
  } else return false;
  return true;
};

map.overlay = () => {
  const { pen } = map;
  for (const area of [...draft.avoid, corners]) {
    pen.beginPath();
    for (const corner of area) pen.lineTo(...map.onScreen(corner));
    if (area !== corners) pen.closePath();
    Object.assign(pen, { fillStyle: `${AVOID}40`, strokeStyle: AVOID, lineWidth: 2 }).fill();
    pen.stroke();
  }
  for (const corner of corners) map.ring(corner, 3, AVOID);
  for (const { id, at } of map.plan.sites) if (draft.pinned.includes(id)) map.ring(at, 14, data.colours.ink);
  if (marked) {
    const [x, y] = map.onScreen(marked.at);
    map.ring(marked.at, 6, data.colours.ink);
    Object.assign(pen, { font: "bold 13px system-ui, sans-serif", textAlign: "center" });
    const half = pen.measureText(marked.name).width / 2 + 8;
    Object.assign(pen, { fillStyle: data.colours.ink }).fillRect(x - half, y - 28, 2 * half, 22);
    Object.assign(pen, { fillStyle: "white", textBaseline: "middle" }).fillText(marked.name, x, y - 17);
  }
  if (held) map.ring(held.at, 17, data.colours.site);
  if (tool === "add" || tool === "avoid") {
    pen.fillStyle = data.colours.ink;
    pen.fillRect(map.width / 2 - 12, map.height / 2 - 1, 24, 2);
    pen.fillRect(map.width / 2 - 1, map.height / 2 - 12, 2, 24);
  }
};

// The doubts, which wait while a site is on its way.
const settle = () => byId("about").classList.contains("stale") && measure(draft, {}, false);

function goTo(place) {
  marked = place;
  byId("found").replaceChildren();
  const across = { street: 1500, site: 1500 }[place.kind] ?? 5000; // metres
  map.centreOn(place.at, Math.max(map.wholeScale, Math.min(map.width, map.height) / Math.max(across, 20 * data.cell)));
  canvas.focus();
}

// An answer that comes after further typing is dropped.
async function findPlaces() {
  const name = byId("find").value.trim();
  const places = name ? await askFor(`places?${new URLSearchParams({ name })}`).catch(complain) ?? [] : [];
  if (name !== byId("find").value.trim()) return [];
  const rows = places.map((place) => element(
    "button", { type: "button", onclick: () => goTo(place) }, `${place.name} `, element("span", { className: "small" }, place.kind),
  ));
  if (name && !rows.length) rows.push(element("span", { className: "small" }, "Nothing of that name is known in this region."));
  byId("found").replaceChildren(...rows.map((row) => element("li", {}, row)));
  marked = null;
  map.redrawOverlay();
  return places;
}

function listenToTools() {
  for (const id of ["add", "avoid"]) byId(id).onclick = () => choose(tool === id ? "none" : id);
  byId("finish").onclick = finishArea;
  byId("find").oninput = findPlaces;
  byId("finding").onsubmit = async (event) => {
    event.preventDefault();
    const [first] = await findPlaces();
    if (first) goTo(first);
  };
  byId("finding").onkeydown = ({ key }) => {
    const stops = all("#finding input, #finding button"), step = { ArrowDown: 1, ArrowUp: -1 }[key];
    if (step) stops[stops.indexOf(document.activeElement) + step]?.focus();
    return !step;
  };
  canvas.addEventListener("focus", () => byId("found").replaceChildren());
}
