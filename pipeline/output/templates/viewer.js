// The map card of map.html: what it shows, its legend, tips and controls.
// Names reach the page only as text nodes.

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const data = JSON.parse(byId("data").textContent);
const canvas = byId("map"), map = new PlanMap(canvas, data);
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

// A choice is {name, plan}, with `trips` other than the plan's own, or a plan `before` it.
let choices, choice, bands;
// A page that edits the plan hears of the pointer and the keys first. press(x, y) may return a
// gesture, {move(x, y), end()}; key(event) returns true if it has dealt with the key.
const editor = { press() {}, click() {}, key() {} };

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function numbersOf([size, packed]) {
  const text = atob(packed), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new { 1: Int8Array, 2: Int16Array, 4: Int32Array }[size](bytes.buffer);
}

function unpack(plan) {
  for (const trips of plan.backup ? [plan, plan.backup] : [plan]) {
    trips.distance = numbersOf(trips.distance);
    trips.site = numbersOf(trips.site);
  }
  plan.people = new Map(data.groups).get(plan.group) ?? data.people;
  plan.exempt = new Set(plan.exempt);
  return plan;
}

function say(value) {
  if (value < 0) return "no way";
  if (data.unit === "m") return value < 1000 ? `${value} m` : `${(value / 1000).toFixed(2)} km`;
  const minutes = Math.round(value / 60);
  if (minutes >= 120) return `${Math.floor(minutes / 60)} h ${String(minutes % 60).padStart(2, "0")} min`;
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

function offer(newChoices, newBands, index = 0) {
  [choices, bands] = [newChoices, newBands];
  byId("show").replaceChildren(...choices.map(({ name }) => new Option(name)));
  paint(index);
}

// The first `always` rows of a legend show even where they hold nobody.
function tripBands({ plan, trips = plan }) {
  const { edges } = bands;
  const bandOf = (k) => {
    if (plan.exempt.has(k)) return edges.length + 1;
    let band = 0;
    while (trips.distance[k] > edges[band]) band++;
    return trips.distance[k] < 0 ? edges.length : band;
  };
  const title = trips === plan ? data.measure : data.measure.replace("site", "second nearest site");
  const labels = [...bands.labels, "Exempt"], colours = [...bands.colours, data.colours.exempt];
  return { title, labels, colours, bandOf, always: edges.length };
}

function changeBands({ plan, before }) {
  const step = bands.edges[0], much = say(step);
  const labels = [`Over ${much} shorter`, "Shorter", "The same", "Longer", `Over ${much} longer`];
  const bandOf = (k) => {
    if (before.distance[k] < 0) return 0;
    const change = plan.distance[k] - before.distance[k];
    return 2 + Math.sign(change) * (Math.abs(change) > step ? 2 : 1);
  };
  return { title: "Change of the trip", labels, colours: data.changes, bandOf, always: 5 };
}

function paint(index) {
  choice = choices[index];
  byId("show").selectedIndex = index;
  const { plan, before } = choice;
  const { title, labels, colours, bandOf, always } = (before ? changeBands : tripBands)(choice);
  const groups = colours.map((colour) => ({ colour, points: [], people: 0 }));
  plan.people.forEach((count, k) => {
    if (!count) return;
    const group = groups[bandOf(k)];
    group.points.push(k);
    group.people += count;
  });
  const everyone = groups.reduce((sum, { people }) => sum + people, 0);
  const rows = groups.map(({ colour, people }, band) => {
    const swatch = element("i", { className: "dot", style: `background:${colour}` });
    return element("li", {}, swatch, labels[band], element("span", {}, sayShare(people / everyone)));
  });
  byId("legend-title").textContent = plan.group ? `${title}: ${plan.group}` : title;
  byId("legend").replaceChildren(...rows.filter((_, band) => band < always || groups[band].people));
  byId("key-directed").hidden = !plan.directed.length;
  byId("key-closing").hidden = !plan.closing.length;
  byId("key-room").hidden = !plan.room;
  if (!before) groups.at(-1).least = 1.5;
  map.show(plan, [...groups, { colour: data.colours.ink, points: plan.directed, speck: true }]);
}

function describe(x, y) {
  const site = map.siteAt(x, y), { plan, before } = choice;
  if (site) {
    const longest = site.longest === null ? "" : `\nLongest trip: ${say(site.longest)}`;
    return `${site.number}. ${site.label}\nServes ${sayPeople(site.people)}${longest}`;
  }
  const k = map.pointAt(x, y);
  if (k < 0 || !plan.people[k]) return "";
  const lines = [
    data.zoneNames[data.zone[k]],
    sayPeople(plan.people[k]) + (plan.exempt.has(k) ? ", exempt" : ""),
    `Site: ${plan.distance[k] < 0 ? "none" : plan.sites[plan.site[k]].label}`,
    `Trip: ${say(plan.distance[k])}${before ? `, before ${say(before.distance[k])}` : ""}`,
  ];
  if (plan.backup) {
    lines.push(`Second: ${plan.sites[plan.backup.site[k]].label}, ${say(plan.backup.distance[k])}`);
  }
  return lines.join("\n");
}

function showTip({ offsetX: x, offsetY: y }) {
  const tip = byId("tip");
  tip.textContent = choice ? describe(x, y) : "";
  tip.hidden = !tip.textContent;
  tip.style.left = `${Math.max(0, Math.min(x + 14, map.width - 200))}px`;
  tip.style.top = `${y > map.height - 120 ? y - 14 - tip.offsetHeight : y + 14}px`;
}

// Drags the map; a press that ends where it began is a click.
function panning(x, y) {
  let travelled = 0;
  return {
    move(toX, toY) {
      map.moveBy(toX - x, toY - y);
      travelled += Math.hypot(toX - x, toY - y);
      [x, y] = [toX, toY];
    },
    end: () => travelled < 5 && editor.click(x, y),
  };
}

function listenToMap() {
  let gesture = null;
  canvas.onpointerdown = (event) => {
    if (!event.isPrimary || event.button) return;
    gesture = editor.press(event.offsetX, event.offsetY) ?? panning(event.offsetX, event.offsetY);
    canvas.setPointerCapture(event.pointerId);
    showTip(event);
  };
  canvas.onpointerup = canvas.onpointercancel = () => {
    gesture?.end();
    gesture = null;
  };
  canvas.onpointerleave = (event) => (byId("tip").hidden ||= event.pointerType === "mouse");
  canvas.onpointermove = (event) => {
    if (!gesture) return showTip(event);
    byId("tip").hidden = true;
    if (event.isPrimary) gesture.move(event.offsetX, event.offsetY);
  };
  // The wheel scrolls the page until the map has been clicked, so that it traps nobody.
  canvas.onwheel = (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    map.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), event.offsetX, event.offsetY);
  };
  canvas.ondblclick = (event) => map.zoomBy(2, event.offsetX, event.offsetY);
  canvas.onkeydown = (event) => {
    if (editor.key(event)) return false;
    const move = ARROWS[event.key], zoom = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 }[event.key];
    if (move) map.moveBy(...move.map((way) => way * (event.shiftKey ? -10 : -60)));
    if (zoom) map.zoomBy(zoom);
    return !move && !zoom;
  };
  byId("zoom-in").onclick = () => map.zoomBy(1.6);
  byId("zoom-out").onclick = () => map.zoomBy(1 / 1.6);
  byId("zoom-all").onclick = () => map.showAll();
  byId("show").onchange = (event) => paint(event.target.selectedIndex);
  for (const box of all("[data-layer]")) {
    box.onchange = () => {
      map.layers[box.dataset.layer] = box.checked;
      map.redraw();
    };
    box.onchange();
  }
}

listenToMap();
