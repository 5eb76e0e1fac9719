// Draws each figure from the JSON beside it, and again whenever its menu or its width changes.
(() => {
  const axis = {
    automargin: true, gridcolor: "#edf0f3", zerolinecolor: "#b9c3cd", hoverformat: ",.8~r",
    exponentformat: "none", separatethousands: true, title: { standoff: 8 },
  };
  const template = {
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2733" },
      margin: { l: 8, r: 12, t: 8, b: 8 },
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
      hovermode: "x unified",
      hoverlabel: { namelength: -1 },
      barmode: "relative",
      xaxis: axis,
      yaxis: axis,
    },
  };
  const config = { displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  // On a touch screen, a drag across a chart should scroll the page.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";

  const charts = [...document.querySelectorAll("figure")].map((card) => ({
    plot: card.querySelector(".plot"),
    menu: card.querySelector("select"),
    views: JSON.parse(card.querySelector("script").textContent),
  }));

  function draw(chart) {
    const { data, layout } = structuredClone(chart.views[chart.menu?.selectedIndex ?? 0]);
    chart.width = chart.plot.clientWidth;
    return Plotly.react(chart.plot, data, { height: 320, ...layout, width: chart.width, template, dragmode }, config);
  }

  function fit() {
    return Promise.all(charts.filter((chart) => chart.width !== chart.plot.clientWidth).map(draw));
  }

  document.addEventListener("change", ({ target }) => {
    for (const chart of charts.filter(({ menu }) => menu?.dataset.menu === target.dataset.menu)) {
      const index = chart.menu === target
        ? target.selectedIndex
        : [...chart.menu.options].findIndex((option) => option.text === target.value);
      if (index >= 0) {
        chart.menu.selectedIndex = index;
        draw(chart);
      }
    }
  });
  addEventListener("resize", fit);
  for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      document.body.classList.toggle("printing", printing);
      fit();
    });
  }
  // The first pass lengthens the page, and the scroll bar that then appears narrows the charts.
  fit().then(fit).then(() => { document.body.dataset.drawn = "yes"; });
})();
