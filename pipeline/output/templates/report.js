// The report's tabs and sortable tables.

data.plans.forEach(unpack);

function chooseTab(index) {
  const tab = data.tabs[index];
  for (const part of all("[data-tab]")) part.hidden = part.dataset.tab !== String(index);
  all("[data-choose]").forEach((button, k) => button.setAttribute("aria-pressed", k === index));
  const named = ([name, k]) => ({ name, plan: data.plans[k] });
  const [own, ...rivals] = tab.plans.map(named), { plan } = own;
  const second = plan.backup ? [{ name: "Second nearest site", plan, trips: plan.backup }] : [];
  const changes = rivals.map(({ name, plan: before }) => (
    { name: `${own.name} against ${name[0].toLowerCase()}${name.slice(1)}`, plan, before }
  ));
  offer([own, ...second, ...rivals, ...changes, ...tab.more.map(named)], tab.bands);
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
for (const link of all("[data-site]")) {
  link.onclick = () => {
    paint(0);
    map.centreOn(choice.plan.sites[link.dataset.site].at, map.wholeScale * 4);
  };
}
for (const link of all("[data-show]")) {
  link.onclick = () => paint(choices.findIndex(({ name }) => name === link.dataset.show));
}
addEventListener("beforeprint", () => map.resize(500, 480));
addEventListener("afterprint", () => map.resize());
chooseTab(0);
