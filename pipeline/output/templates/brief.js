"use strict";
// Fonts differ from reader to reader, so the text is made smaller until it fits its box.

function fit(box) {
  const fits = () => {
    const { paddingBottom } = getComputedStyle(box), end = box.getBoundingClientRect().bottom;
    return box.lastElementChild.getBoundingClientRect().bottom <= end - parseFloat(paddingBottom) + 0.5;
  };
  let size = parseFloat(getComputedStyle(box).fontSize);
  while (!fits() && size > 5) box.style.fontSize = `${(size *= 0.98)}px`;
}

for (const id of ["sheet", "sites"]) fit(document.getElementById(id));
