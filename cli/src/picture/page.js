"use strict";

// Scrolls a pane, and not the page, so that the element is in it.
function reveal(element, pane) {
  const [inner, outer] = [element, pane].map((it) => it.getBoundingClientRect());
  if (inner.top < outer.top || inner.bottom > outer.bottom) {
    pane.scrollTop += inner.top - outer.top - outer.height / 2;
  }
}

function makeSteppable(section) {
  const all = (selector) => [...section.querySelectorAll(selector)];
  const rows = all("li[data-step]");
  const order = new Map(rows.map((row, index) => [row.dataset.step, index]));
  const indices = (shape) => shape.dataset.steps.split(" ").map((step) => order.get(step));
  let current = rows.length - 1;

  function show(wanted) {
    current = Math.max(0, Math.min(rows.length - 1, wanted));
    rows.forEach((row, index) => {
      row.classList.toggle("current", index === current);
      row.classList.toggle("future", index > current);
    });
    for (const shape of all("svg [data-steps]")) {
      shape.classList.toggle("current", indices(shape).includes(current));
      shape.classList.toggle("future", indices(shape)[0] > current);
    }
    for (const line of all(".line")) {
      line.classList.toggle("current", line.dataset.line === rows[current].dataset.line);
    }
    for (const element of all(".line.current, li.current, .node.current")) {
      reveal(element, element.closest(".sources, ol, figure"));
    }
    section.querySelector("output").textContent = `step ${current + 1} of ${rows.length}`;
  }

  const moves = { first: () => 0, back: () => current - 1, next: () => current + 1, last: () => rows.length };
  const keys = { ArrowLeft: moves.back, ArrowRight: moves.next };
  all("button").forEach((button) => button.addEventListener("click", () => show(moves[button.dataset.go]())));
  rows.forEach((row, index) => row.addEventListener("click", () => show(index)));
  all(".node").forEach((node) => node.addEventListener("click", () => show(indices(node)[0])));
  document.addEventListener("keydown", (event) => {
    if (Object.hasOwn(keys, event.key) && !event.altKey) show(keys[event.key]());
  });
  show(current);
}

document.querySelectorAll("section:has(li[data-step])").forEach(makeSteppable);
