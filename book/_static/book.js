// A table that is wider than the screen says so, since a phone shows no scroll bar.
document.addEventListener("DOMContentLoaded", () => {
  const observer = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const isWide = target.scrollWidth > target.clientWidth + 1;
      target.previousElementSibling.hidden = !isWide;
    }
  });
  for (const box of document.querySelectorAll(".cuffless-scroll, .pst-scrollable-table-container")) {
    box.before(Object.assign(document.createElement("div"), {
      className: "cuffless-more", textContent: "Scroll sideways for more columns →", hidden: true,
    }));
    observer.observe(box);
  }
});
