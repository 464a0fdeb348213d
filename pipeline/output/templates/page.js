// The report's tabs, map controls and sortable tables. Names reach the page only as text nodes.

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const data = JSON.parse(byId("data").textContent);
const canvas = byId("map"), map = new PlanMap(canvas, data);
const everyone = data.people.reduce((sum, people) => sum + people, 0);
let tab, choices, choice;

for (const plan of data.plans) {
  plan.distance = runningSums(plan.distance);
  plan.site = runningSums(plan.site);
}

function say(value) {
  if (data.unit === "m") return value < 1000 ? `${value} m` : `${(value / 1000).toFixed(2)} km`;
  return value < 60 ? `${value} s` : `${(value / 60).toFixed(1)} min`;
}

function sayPeople(count) {
  const word = count === 1 ? "person" : "people";
  return `${count.toLocaleString("en")} ${word}${data.estimate ? " (estimate)" : ""}`;
}

function sayShare(share) {
  if (share < 1 && share >= 0.9995) return ">99.9%";
  return share > 0 && share < 0.0005 ? "<0.1%" : `${(100 * share).toFixed(1)}%`;
}

function chooseTab(index) {
  tab = data.tabs[index];
  for (const part of all("[data-tab]")) part.hidden = part.dataset.tab !== String(index);
  all("[data-choose]").forEach((button, k) => button.setAttribute("aria-pressed", k === index));
  const plans = tab.plans.map(([name, k]) => ({ name, plan: data.plans[k] }));
  const changes = plans.slice(1).map(({ name, plan }) => (
    { name: `${plans[0].name} against ${name.toLowerCase()}`, plan: plans[0].plan, before: plan }
  ));
  choices = [...plans, ...changes];
  byId("show").replaceChildren(...choices.map(({ name }) => new Option(name)));
  paint(0);
}

function tripBands({ plan }) {
  const bandOf = (k) => tab.edges.filter((edge) => plan.distance[k] > edge).length;
  return { title: data.measure, labels: tab.labels, colours: tab.colours, bandOf };
}

function changeBands({ plan, before }) {
  const step = tab.edges[0], much = say(step);
  const labels = [`Over ${much} shorter`, "Shorter", "The same", "Longer", `Over ${much} longer`];
  const bandOf = (k) => {
    const change = plan.distance[k] - before.distance[k];
    return 2 + Math.sign(change) * (Math.abs(change) > step ? 2 : 1);
  };
  return { title: "Change of the trip", labels, colours: data.changes, bandOf };
}

function paint(index) {
  choice = choices[index];
  byId("show").selectedIndex = index;
  const { title, labels, colours, bandOf } = (choice.before ? changeBands : tripBands)(choice);
  const groups = colours.map((colour) => [colour, []]), people = colours.map(() => 0);
  data.people.forEach((count, k) => {
    const band = bandOf(k);
    groups[band][1].push(k);
    people[band] += count;
  });
  const rows = labels.map((label, band) => {
    const [row, swatch, share] = ["li", "i", "span"].map((tag) => document.createElement(tag));
    swatch.style.background = colours[band];
    share.textContent = sayShare(people[band] / everyone);
    row.append(swatch, label, share);
    return row;
  });
  byId("legend-title").textContent = title;
  byId("legend").replaceChildren(...(choice.before || people.at(-1) ? rows : rows.slice(0, -1)));
  map.show(choice.plan, groups);
}

function describe(x, y) {
  const site = map.siteAt(x, y), { plan, before } = choice;
  if (site) {
    const longest = site.longest === null ? "" : `\nLongest trip: ${say(site.longest)}`;
    return `${site.number}. ${site.label}\nServes ${sayPeople(site.people)}${longest}`;
  }
  const k = map.pointAt(x, y);
  if (k < 0) return "";
  return [
    data.zoneNames[data.zone[k]],
    sayPeople(data.people[k]),
    `Site: ${plan.sites[plan.site[k]].label}`,
    `Trip: ${say(plan.distance[k])}${before ? `, before ${say(before.distance[k])}` : ""}`,
  ].join("\n");
}

function showTip({ offsetX: x, offsetY: y }) {
  const tip = byId("tip");
  tip.textContent = describe(x, y);
  tip.hidden = !tip.textContent;
  tip.style.left = `${Math.max(0, Math.min(x + 14, map.width - 200))}px`;
  tip.style.top = `${y > map.height - 120 ? y - 14 - tip.offsetHeight : y + 14}px`;
}

function listenToMap() {
  let held = null;
  canvas.onpointerdown = (event) => {
    held = event;
    canvas.setPointerCapture(event.pointerId);
    showTip(event);
  };
  canvas.onpointerup = canvas.onpointercancel = () => (held = null);
  canvas.onpointerleave = (event) => (byId("tip").hidden ||= event.pointerType === "mouse");
  canvas.onpointermove = (event) => {
    if (!held) return showTip(event);
    if (event.pointerId !== held.pointerId) return;
    map.moveBy(event.clientX - held.clientX, event.clientY - held.clientY);
    byId("tip").hidden = true;
    held = event;
  };
  // The wheel scrolls the page until the map has been clicked, so that it traps nobody.
  canvas.onwheel = (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    map.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), event.offsetX, event.offsetY);
  };
  canvas.ondblclick = (event) => map.zoomBy(2, event.offsetX, event.offsetY);
  canvas.onkeydown = (event) => {
    const move = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    const zoom = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 }[event.key];
    if (move) map.moveBy(...move);
    if (zoom) map.zoomBy(zoom);
    return !move && !zoom;
  };
  byId("zoom-in").onclick = () => map.zoomBy(1.6);
  byId("zoom-out").onclick = () => map.zoomBy(1 / 1.6);
  byId("zoom-all").onclick = () => map.showAll();
  byId("show").onchange = (event) => paint(event.target.selectedIndex);
  for (const box of all("[data-layer]")) {
    map.layers[box.dataset.layer] = box.checked;
    box.onchange = () => {
      map.layers[box.dataset.layer] = box.checked;
      map.redraw();
    };
  }
  for (const link of all("[data-site]")) {
    link.onclick = () => {
      paint(0);
      map.centreOn(choice.plan.sites[link.dataset.site].at, map.wholeScale * 4);
    };
  }
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0], column = heading.cellIndex;
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const compare = (a, b) => ("value" in a.dataset
    ? a.dataset.value - b.dataset.value
    : a.textContent.localeCompare(b.textContent, undefined, { numeric: true }));
  body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
}

document.body.classList.add("scripted");
all("[data-choose]").forEach((button, k) => (button.onclick = () => chooseTab(k)));
for (const heading of all(".sortable thead th")) {
  heading.tabIndex = 0;
  heading.onclick = () => sortBy(heading);
  heading.onkeydown = (event) => void (event.key === "Enter" && sortBy(heading));
}
listenToMap();
chooseTab(0);
