// Sorts a table by the column whose heading is clicked. Empty cells go last in either direction.

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const compare = (first, second) => {
    if (!heading.classList.contains("number")) {
      return sign * first.textContent.localeCompare(second.textContent, "en", { numeric: true });
    }
    const [a, b] = [first.dataset.value, second.dataset.value];
    return a === undefined || b === undefined ? (a === undefined) - (b === undefined) : sign * (a - b);
  };
  const column = heading.cellIndex;
  body.append(...[...body.rows].sort((a, b) => compare(a.cells[column], b.cells[column])));
}

for (const heading of document.querySelectorAll("table.sortable th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
