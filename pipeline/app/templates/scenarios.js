// The table of scenarios: the plans on offer, those that are kept, and the aims just compared.

let kept = [], compared = [];
let tabled = ""; // the names of the figures that the table shows

const scenarios = () => [
  ...data.starts.map(([name, plan]) => ({ name, plan })),
  ...kept.map(([name, plan]) => ({ name, plan, isKept: true })),
  ...compared.map(([name, plan]) => ({ name, plan })),
];

async function listScenarios() {
  const listed = scenarios(), names = all("#figures dt").map((name) => name.textContent);
  const rows = await askFor("table", { draft, others: listed.map(({ plan }) => plan) });
  const head = (text, className = "") => element("th", { scope: "col", className }, text);
  tabled = String(names);
  byId("scenarios").tHead.replaceChildren(element(
    "tr", {}, head("Compare with", "text"), ...["Sites", ...names].map((name) => head(name)), head("Proof", "text"), element("td"),
  ));
  keepingFocus(byId("scenarios").tBodies[0], listed.map((scenario, k) => scenarioRow(scenario, rows[k], names.length + 2)));
  markShown();
}

function scenarioRow({ name, plan, isKept }, { cells, verdict, tone, doubts, question, error }, columns) {
  const radio = element("input", {
    type: "radio", name: "against", ariaLabel: `Compare with ${name}`, disabled: !!error,
    checked: name === against.name && alike(plan, against.plan),
    onchange: () => act(() => compareWith({ name, plan })),
  });
  const figures = error ? [element("td", { className: "text worse", colSpan: columns }, error)] : [
    ...cells.map((cell) => element("td", {}, cell)),
    element("td", { className: "text" }, element("span", { className: `badge ${tone}`, title: [question, ...doubts].join("\n") }, verdict)),
  ];
  const forget = () => confirm(`Forget “${name}”?`) && act(() => keep({ name }));
  return element(
    "tr", { plan }, element("td", { className: "text" }, element("label", {}, radio, name)), ...figures,
    element("td", {}, isKept ? button("Forget", name, forget) : "", error ? "" : button("Open", name, () => change(() => plan))),
  );
}

function markShown() {
  for (const row of all("#scenarios tbody tr")) row.classList.toggle("shown", alike(row.plan, draft));
}

function compareWith(scenario) {
  [against, before] = [scenario, null];
  return measure(draft);
}

async function keep(entry) {
  kept = await askFor("scenarios", entry);
  if (!entry.draft && against.name === entry.name) await compareWith(scenarios()[0]);
  await listScenarios();
}

const encoded = (file) => new Promise((done, failed) => {
  const reader = Object.assign(new FileReader(), {
    onload: () => done([file.name, reader.result.split(",")[1] ?? ""]),
    onerror: () => failed(new Error(`Cannot read ${file.name}.`)),
  });
  reader.readAsDataURL(file);
});

// The server lays the page out anew for other sites of today. Undo leads back to the earlier plan.
async function loadToday(files) {
  const { draft: today, warnings } = await askFor("today", { files: Object.fromEntries(await Promise.all(files.map(encoded))) });
  if (today) {
    earlier.push(draft);
    draft = { ...today, avoid: draft.avoid, settings: draft.settings };
    against = { name: "Today", plan: today };
  }
  [compared, notice] = [[], warnings];
  location.reload();
}

function listenToScenarios() {
  byId("keeping").onsubmit = (event) => {
    event.preventDefault();
    act(async () => {
      await keep({ name: byId("name").value, draft });
      byId("name").value = "";
      byId("drawer").open = true;
      all("#scenarios .shown").at(-1)?.scrollIntoView({ block: "nearest" });
    });
  };
  byId("load").onclick = () => byId("file").click();
  byId("file").onchange = ({ target }) => {
    const files = [...target.files];
    target.value = "";
    if (files.length) act(() => loadToday(files));
  };
  if (byId("unload")) byId("unload").onclick = () => act(() => loadToday([]));
}
