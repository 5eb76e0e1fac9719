// Sorting and CSV download. A number's cell holds its exact value in its title.
(() => {
  const isNumber = (cell) => cell.hasAttribute("title");
  const isBlank = (cell) => isNumber(cell) && cell.title === "";
  const collator = new Intl.Collator("en", { numeric: true });

  function sort(heading) {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const body = heading.closest("table").tBodies[0];
    body.append(...[...body.rows].sort((first, second) => {
      const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
      if (isBlank(a) || isBlank(b)) return isBlank(a) - isBlank(b);
      return sign * (isNumber(a) && isNumber(b) ? a.title - b.title : collator.compare(a.textContent, b.textContent));
    }));
  }

  function field(cell) {
    if (isNumber(cell)) return cell.title;
    // A spreadsheet runs text that starts like a formula, even in quotes, unless an apostrophe leads it.
    const text = cell.textContent.replace(/^(?=\s*[=+\-@＝＋－＠]|[\t\r\n])/, "'");
    return `"${text.replaceAll('"', '""')}"`;
  }

  function download(card) {
    const lines = [...card.querySelector("table").rows].map((row) => [...row.cells].map(field).join(","));
    const link = document.createElement("a");
    // The byte-order mark tells Excel that the text is UTF-8.
    link.href = URL.createObjectURL(new Blob(["\ufeff", lines.join("\r\n"), "\r\n"], { type: "text/csv" }));
    link.download = `${card.querySelector("h3").textContent.toLowerCase().replace(/[^a-z0-9]+/g, "_")}.csv`;
    link.click();
    URL.revokeObjectURL(link.href);
  }

  document.addEventListener("click", ({ target }) => {
    if (target.matches("th button")) sort(target.parentElement);
    if (target.matches(".download")) download(target.closest("details"));
  });
})();
