// Uses the page as a reader would, and leaves what it saw in the element "seen".
addEventListener("load", () => {
  const seen = {};
  const one = (selector) =>
    document.querySelector(`#backtest [data-series]:not([hidden]) ${selector}`);
  const pointer = (type, clientX) =>
    one("svg").dispatchEvent(new PointerEvent(type, { clientX, bubbles: true }));
  const at = (share) => one("svg").getBoundingClientRect().left + share * one("svg").clientWidth;
  const tip = (share) => (
    pointer("pointermove", at(share)),
    [...one(".tip").children].map((row) => row.textContent)
  );
  const ends = () => [tip(0)[0], tip(1)[0]];
  const figures = [...document.querySelectorAll("figure:not([hidden] *)")];

  seen.drawn = figures.map(
    (figure) => figure.querySelector("path.line, path.bars").getBBox().width > 10,
  );
  seen.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
  one("[title='Show all']").click();
  seen.all = ends();
  const dragged = [tip(0.4)[0], tip(0.6)[0]];
  pointer("pointerdown", at(0.4));
  pointer("pointerup", at(0.6));
  seen.drag = [dragged, ends()];
  one("[title='Later']").click();
  seen.later = ends();
  seen.lines = [one("svg").querySelectorAll(".line").length];
  one("[aria-pressed=false]").click();
  seen.lines.push(one("svg").querySelectorAll(".line").length);
  for (const [select, index] of [
    [() => document.getElementById("series"), 1],
    [() => one("select"), 2],
  ]) {
    select().selectedIndex = index;
    select().dispatchEvent(new Event("change"));
  }
  one("[title='Show all']").click();
  seen.last = tip(1);
  document.body.appendChild(
    Object.assign(document.createElement("pre"), { id: "seen", textContent: JSON.stringify(seen) }),
  );
});
