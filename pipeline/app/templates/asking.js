// The form, whose fields the server declares, and the solve that it starts.

const AIM = data.fields.find(({ name }) => name === "objective");
const FIELDS = data.fields.filter(({ name }) => name !== "objective" && name !== "p");
const SIZE_OF = { min: 60, km: 1000 };
const typed = new WeakSet(); // the settings that came from the form, which need not go back to it
let solving = false;

const chosenAim = () => byId("solving").elements.objective.value;

// The settings that the chosen aim reads. A distance goes with its unit.
function readForm() {
  const settings = { objective: chosenAim() };
  for (const { name, choices, unit, objectives } of FIELDS) {
    const { value, valueAsNumber, validity } = byId(name);
    if (value === "" || !validity.valid || !objectives.includes(settings.objective)) continue;
    settings[name] = choices.length ? value : unit ? `${valueAsNumber}${unit}` : valueAsNumber;
  }
  typed.add(settings);
  return settings;
}

// Only what has changed, so that a late answer wipes nothing that is being typed. A field that the
// aim does not read keeps its value for the aims that do.
function fillForm(now, was) {
  const aim = now.settings.objective ?? AIM.default;
  if (!was || (byId("p").value && now.sites.length !== was.sites.length)) byId("p").value = now.sites.length;
  if (!was || now.settings.objective !== was.settings.objective) byId("solving").elements.objective.value = aim;
  for (const { name, unit, default: usual, objectives, common } of FIELDS) {
    const value = now.settings[name], fresh = !was || now.settings.objective !== was.settings.objective;
    if (was && (!objectives.includes(aim) || (!fresh && value === was.settings[name]))) continue;
    const bare = typeof value === "number" ? +(value / SIZE_OF[unit]).toFixed(3) : parseFloat(value);
    byId(name).value = value === undefined ? usual ?? "" : unit ? bare : value;
    if (value !== undefined && !common) byId("more").open = true;
  }
  arrangeForm();
}

// Shows the fields of the chosen aim. A standard or a budget decides the number of sites itself.
function arrangeForm() {
  const { objective, percentile = 100, minimise, budget } = readForm(), cover = objective === "cover";
  for (const { name, objectives } of FIELDS) {
    byId(name).parentElement.hidden = byId(name).disabled = !objectives.includes(objective);
  }
  const decided = budget !== undefined || (cover && (percentile < 100 || minimise !== undefined));
  const p = Object.assign(byId("p"), { disabled: decided, required: !cover, placeholder: cover || decided ? "fewest" : "" });
  if (budget !== undefined) p.placeholder = "by budget";
  if (decided) p.value = "";
  else if (!cover) p.value ||= draft.sites.length;
  Object.assign(byId("within"), { required: cover, placeholder: cover ? "" : "any" });
  byId("aim").textContent = `${AIM.meanings[objective].replace(/^.*?: (.)/, (_, first) => first.toUpperCase())}.`;
}

function setSolving(now) {
  solving = now;
  for (const part of all(".editing")) part.disabled = now;
  byId("cancel").hidden = !now;
  byId(now ? "cancel" : "solve").focus({ preventScroll: true });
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
      byId("progress").textContent = `Solving for ${progress.seconds} s. ${state}`;
      await new Promise((go) => setTimeout(go, 250));
    }
  } finally {
    setSolving(false);
    byId("progress").textContent = "";
  }
  await takeResult(progress, start);
}

async function takeResult({ draft: found, choices = [], warnings = [], error }, start) {
  awaited = false;
  if (found) {
    if (!alike(found, start)) earlier.push(start);
    await measure(found, {}, false);
  }
  if (choices.length) {
    compared = choices;
    byId("drawer").open = true;
  }
  await listScenarios();
  if (choices.length) all("#scenarios tbody tr").at(-1).scrollIntoView({ block: "nearest" });
  warn(warnings);
  if (error) throw new Error(error);
}

function listenToForm() {
  Object.assign(byId("percentile"), { placeholder: 100 });
  for (const name of ["site_capacity", "move"]) if (byId(name)) byId(name).placeholder = "any";
  byId("solving").onchange = ({ target }) => {
    arrangeForm();
    if (target.id === "p" || !target.reportValidity()) return;
    const settings = readForm();
    change(() => ({ settings }));
  };
  byId("solving").onsubmit = (event) => {
    event.preventDefault();
    const p = byId("p").valueAsNumber || null, settings = readForm(), choices = event.submitter?.id === "choices";
    act(async () => {
      const progress = await askFor("solve", { draft: { ...draft, settings }, p, choices });
      awaited = true;
      await watch(progress);
    });
  };
  byId("cancel").onclick = () => ask("solve", undefined, "DELETE").catch(complain);
}
