// The what-if page. The server measures each draft; this file holds the draft and shows the answers.

const MOST_UNDOS_KEPT = 100; // over a reload
let draft = data.starts[0][1], earlier = [];
let against = scenarios()[0], before = null; // the scenario to compare with, and its map
let awaited = false; // whether this tab has started a solve whose end it has not seen
let notice = []; // warnings to show after a reload

async function ask(path, body, method = body ? "POST" : "GET") {
  const options = { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, options).catch(() => {
    throw new Error("The server does not answer. Start evenreach serve again.");
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
  return response;
}

const askFor = async (...request) => (await ask(...request)).json();

const complain = (error) => void (byId("error").textContent = error.message);
const warn = (warnings) => void (byId("warning").textContent = warnings.join(" "));
const unbroken = (text) => text.replace(/(?<=\d) (?=[hkms])|(?<=\sh) /g, "\u00a0"); // a figure and its unit
const alike = (one, other) => JSON.stringify(one) === JSON.stringify(other);

// Runs actions one after another, so that each sees the draft that the last one left.
// An action that only tidies up leaves the last one's messages.
let queue = Promise.resolve();
function act(action, tidying = false) {
  queue = queue.then(async () => {
    try {
      if (!tidying) warn([]);
      await action();
      if (!tidying) byId("error").textContent = "";
    } catch (error) {
      complain(error);
    }
    if (!held) saveWork();
  });
  return queue;
}

// Measures a draft, and makes it the page's own unless the server refuses it.
async function measure(wanted, edit = {}, undoable = true) {
  const answer = await askFor("measure", { draft: wanted, against: against.plan, drawn: !before, ...edit });
  const was = draft;
  draft = answer.draft;
  if (undoable && !alike(draft, was)) earlier.push(was);
  if (!typed.has(wanted.settings)) fillForm(draft, was);
  before ??= unpack(answer.before);
  show(answer);
  if (!solving && tabled !== String(answer.figures.map(({ name }) => name))) await listScenarios();
  return answer;
}

const change = (fields) => act(() => measure({ ...draft, ...fields() }));

function show({ plan, bands, figures, changes, about }) {
  offer([
    { name: "This plan", plan: unpack(plan) },
    { name: `Change against ${against.name}`, plan, before },
    { name: against.name, plan: before },
  ], bands, held && choice.plan === before ? 0 : Math.max(byId("show").selectedIndex, 0));
  byId("figures").replaceChildren(...figures.map(({ name, value, way, change }) => element(
    "div", { className: "card" },
    element("dt", {}, name), element("dd", {}, value), element("dd", { className: `small ${way}` }, unbroken(change)),
  )));
  const sentences = [`Against ${against.name}: ${changes[0].replace(/^S/, "s")}`, changes[1]];
  byId("changes").replaceChildren(...sentences.map((title) => element("li", { title }, title)));
  byId("about").classList.toggle("stale", !about);
  if (about) showAbout(about);
  byId("undo").disabled = !earlier.length;
  showSites(plan.sites);
  markShown();
}

function showAbout({ title, verdict, tone, doubts, gives_up, question, proof }) {
  const texts = { title, verdict, "gives-up": gives_up, question, proof };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  byId("verdict").className = `badge ${tone}`;
  byId("doubts").replaceChildren(...doubts.map((doubt) => element("li", {}, doubt)));
  byId("proven").hidden = !proof;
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

function download(control, path, name) {
  act(async () => {
    const text = control.textContent;
    control.textContent = "Writing…";
    const response = await ask(path, { draft, language: byId("language").value }).finally(() => (control.textContent = text));
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: `${data.name}-what-if${name}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  });
}

// The work is kept for this tab, and for a new tab once this one is closed.
let restored = false;
function saveWork() {
  if (!restored) return;
  const work = { draft, earlier: earlier.slice(-MOST_UNDOS_KEPT), against, compared, awaited, notice, origin: data.origin };
  try {
    for (const store of [sessionStorage, localStorage]) store.setItem(data.work, JSON.stringify(work));
  } catch {
    onbeforeunload = (event) => earlier.length && event.preventDefault(); // the browser keeps nothing, so it asks
  }
}

function savedWork() {
  try {
    const work = JSON.parse(sessionStorage.getItem(data.work) ?? localStorage.getItem(data.work));
    const moved = (spot) => spot.map((at, k) => at + data.origin[k] - work.origin[k]);
    for (const plan of [work.draft, ...work.earlier, work.against.plan, ...work.compared.map(([, plan]) => plan)]) {
      plan.avoid = plan.avoid.map((area) => area.map(moved));
    }
    return work;
  } catch {
    return null;
  }
}

async function begin() {
  const work = savedWork();
  const fault = await askFor("scenarios").then((list) => void (kept = list), (error) => error);
  try {
    if (work) {
      ({ compared, earlier, awaited } = work);
      against = scenarios().find(({ name }) => name === work.against.name) ?? against;
    }
    await measure(work?.draft ?? draft, {}, false);
    warn(work?.notice ?? []);
  } catch (error) {
    [compared, against] = [[], scenarios()[0]];
    await measure(data.starts[0][1], {}, false);
    warn([`The earlier work no longer fits. ${error.message}`]);
  }
  restored = true;
  const progress = await askFor("solve");
  if (progress.running) await watch(progress);
  else if (awaited) await takeResult(progress, draft);
  if (fault) throw fault;
}

byId("undo").onclick = () => act(() => earlier.length && measure(earlier.pop(), {}, false));
byId("brief").onclick = ({ target }) => download(target, "brief", "-brief.html");
byId("download").onclick = ({ target }) => download(target, "geopackage", ".gpkg");
onpagehide = saveWork;
listenToTools();
listenToForm();
listenToScenarios();
byId("drawer").open = innerHeight >= 800; // on a small screen the map needs the room
choose("none");
fillForm(draft);
act(begin);
