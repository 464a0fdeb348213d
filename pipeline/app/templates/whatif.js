// The what-if page. The server measures each draft; this file edits drafts and shows the answers.

const HINTS = {
  none: "Drag a site to move it. Pinned sites and areas to avoid bind the next solve.",
  add: "Click where the site should stand, or bring that spot under the cross with the arrow keys and press Enter.",
  avoid: "Click each corner, or press Enter for one under the cross. Then finish the area (F). Escape drops it.",
  move: "Arrow keys move the site, with Shift by less; or click where it should stand. Enter ends.",
};
const AVOID = "#c23b2b";
const earlier = [];
let draft = data.starts[0][1], against = data.starts[0][1].sites, before = null;
let kept = [], tool = "none", corners = [], solving = false;
let held = null; // a site on the move: its id, and the spot to which it is being taken

async function ask(path, body, method = body ? "POST" : "GET") {
  const options = { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, options).catch(() => {
    throw new Error("The server does not answer. Start evenreach serve again.");
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
  return response;
}

const askFor = async (...request) => (await ask(...request)).json();

// Runs actions one after another, so that each sees the draft that the last one left.
let queue = Promise.resolve();
function act(action) {
  queue = queue.then(async () => {
    try {
      await action();
      byId("error").textContent = "";
    } catch (error) {
      byId("error").textContent = error.message;
    }
  });
  return queue;
}

// Measures a draft, and makes it the page's own unless the server refuses it.
async function measure(wanted, edit = {}, undoable = true) {
  const answer = await askFor("measure", { draft: wanted, against, drawn: !before, ...edit });
  if (undoable && JSON.stringify(answer.draft) !== JSON.stringify(draft)) earlier.push(draft);
  if (!solving) fillForm(answer.draft, draft);
  draft = answer.draft;
  before ??= unpack(answer.before);
  show(answer);
  return answer;
}

// Only what has changed, so that a late answer wipes nothing that is being typed.
function fillForm(now, was) {
  if (now.sites.length !== was?.sites.length) byId("p").value = now.sites.length;
  if (now.percentile !== was?.percentile) byId("percentile").value = now.percentile;
}

const change = (fields) => act(() => measure({ ...draft, ...fields() }));

function show({ plan, bands, figures, changes, verdict, proof }) {
  const other = byId("against").selectedOptions[0].text;
  offer([
    { name: "This plan", plan: unpack(plan) },
    { name: `Change against ${other}`, plan, before },
    { name: other, plan: before },
  ], bands, held && choice.plan === before ? 0 : Math.max(byId("show").selectedIndex, 0));
  byId("figures").replaceChildren(...figures.map(({ name, value, way, change }) => element(
    "div", { className: "card" },
    element("dt", {}, name), element("dd", {}, value), element("dd", { className: `small ${way}` }, change),
  )));
  byId("changes").replaceChildren(...changes.map((sentence) => element("li", {}, sentence)));
  Object.assign(byId("verdict"), { textContent: verdict, hidden: !proof });
  byId("verdict").classList.toggle("proven", verdict === "proven optimal");
  if (!solving) byId("proof").textContent = proof;
  byId("undo").disabled = !earlier.length;
  keepingFocus(byId("sites").tBodies[0], [...plan.sites].sort((a, b) => a.number - b.number).map(siteRow));
  keepingFocus(byId("areas"), draft.avoid.map((area, k) => element(
    "li", {}, element("span", {}, `Area to avoid ${k + 1}`),
    button("Remove", `area ${k + 1}`, () => change(() => ({ avoid: draft.avoid.filter((_, j) => j !== k) }))),
  )));
}

// Replaces a list's rows, and leaves the keyboard at the same place in it.
function keepingFocus(list, rows) {
  const controls = () => [...list.querySelectorAll("button, input")];
  const place = controls().indexOf(document.activeElement);
  list.replaceChildren(...rows);
  if (place >= 0) (controls()[place] ?? controls().at(-1) ?? byId("add")).focus();
}

function button(text, what, onclick) {
  return element("button", { type: "button", ariaLabel: `${text} ${what}`, onclick }, text);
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
    const { opened } = await measure(draft, { close: site.id, open: site.at }, !site.moved);
    site.moved ||= opened !== site.id;
    site.id = opened;
  });
}

function choose(name) {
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
  if (held) map.ring(held.at, 17, data.colours.site);
  if (tool === "add" || tool === "avoid") {
    pen.fillStyle = data.colours.ink;
    pen.fillRect(map.width / 2 - 12, map.height / 2 - 1, 24, 2);
    pen.fillRect(map.width / 2 - 1, map.height / 2 - 12, 2, 24);
  }
};

function setSolving(now) {
  solving = now;
  for (const part of all(".editing")) part.disabled = now;
  byId("cancel").hidden = !now;
  byId(now ? "cancel" : "solve").focus();
}

// Shows each better plan of a solve as it comes.
async function watch(progress) {
  const start = draft;
  choose("none");
  setSolving(true);
  try {
    for (; progress.running; progress = await askFor("solve")) {
      const found = progress.draft;
      if (found && String(found.sites) !== String(draft.sites)) await measure(found, {}, false);
      const state = found ? "The map shows the best plan so far; Cancel keeps it." : "No plan yet.";
      byId("proof").textContent = `Solving for ${progress.seconds} s. ${state}`;
      await new Promise((go) => setTimeout(go, 250));
    }
  } finally {
    setSolving(false);
    byId("proof").textContent = "";
  }
  if (progress.draft) {
    earlier.push(start);
    await measure(progress.draft, {}, false);
  }
  if (progress.error) throw new Error(progress.error);
}

function listScenarios(list) {
  const scenarios = [...data.starts, ...(kept = list)], select = byId("against");
  const chosen = Math.max(0, scenarios.findIndex(([name, { sites }]) => (
    name === select.selectedOptions[0]?.text && String(sites) === String(against)
  )));
  select.replaceChildren(...scenarios.map(([name]) => new Option(name)));
  select.selectedIndex = chosen;
  keepingFocus(byId("scenarios"), scenarios.map(([name, scenario], k) => element(
    "li", {}, element("span", {}, name), button("Open", name, () => change(() => scenario)),
    k < data.starts.length ? "" : button("Forget", name, () => confirm(`Forget “${name}”?`) && keep({ name })),
  )));
  return compare();
}

function compare() {
  const { sites } = [...data.starts, ...kept][byId("against").selectedIndex][1];
  if (String(sites) !== String(against)) [against, before] = [sites, null];
  return measure(draft);
}

const keep = (entry) => act(async () => listScenarios(await askFor("scenarios", entry)));

for (const id of ["add", "avoid"]) byId(id).onclick = () => choose(tool === id ? "none" : id);
byId("finish").onclick = finishArea;
byId("undo").onclick = () => act(() => earlier.length && measure(earlier.pop(), {}, false));
byId("against").onchange = () => act(compare);
byId("percentile").onchange = ({ target }) => {
  const percentile = target.valueAsNumber;
  if (target.reportValidity()) change(() => ({ percentile }));
};
byId("solving").onsubmit = (event) => {
  event.preventDefault();
  const p = byId("p").valueAsNumber;
  act(async () => watch(await askFor("solve", { draft, p })));
};
byId("cancel").onclick = () => ask("solve", undefined, "DELETE");
byId("keeping").onsubmit = (event) => {
  event.preventDefault();
  act(async () => {
    await listScenarios(await askFor("scenarios", { name: byId("name").value, draft }));
    byId("name").value = "";
  });
};
byId("download").onclick = ({ target }) => act(async () => {
  const text = target.textContent;
  target.textContent = "Writing the GeoPackage…";
  const response = await ask("geopackage", draft).finally(() => (target.textContent = text));
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: `${data.name}-what-if.gpkg` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
});

choose("none");
fillForm(draft);
act(async () => {
  await listScenarios(await askFor("scenarios"));
  const progress = await askFor("solve");
  if (progress.running) await watch(progress);
});
