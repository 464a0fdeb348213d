"use strict";
// Fonts differ from reader to reader, so the text takes the largest size at which it fits its box.

function fit(box, size) {
  const overflows = () => {
    const end = box.getBoundingClientRect().bottom - parseFloat(getComputedStyle(box).paddingBottom);
    return box.lastElementChild.getBoundingClientRect().bottom > end + 0.5;
  };
  do box.style.fontSize = `${(size *= 0.98)}pt`;
  while (overflows() && size > 4);
  return size;
}

fit(document.getElementById("sites"), fit(document.getElementById("sheet"), 9.4) / 0.98);
