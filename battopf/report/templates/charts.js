// Draws each figure from the JSON beside it, and again whenever its menu or its size changes.
(() => {
  const axis = {
    automargin: true, gridcolor: "#edf0f3", zerolinecolor: "#b9c3cd", hoverformat: ",.8~r",
    exponentformat: "none", separatethousands: true, ticks: "", ticklabelstandoff: 4, title: { standoff: 8 },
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
  // On a touch screen, a drag across a chart should scroll the page, and the buttons would never hide.
  const touch = matchMedia("(pointer: coarse)").matches;
  const dragmode = touch ? false : "zoom";
  const config = {
    displaylogo: false, displayModeBar: touch ? false : "hover", modeBarButtons: [["toImage", "resetScale2d"]],
  };

  const charts = [...document.querySelectorAll("figure")].map((card) => ({
    frame: card.querySelector(".frame"),
    plot: card.querySelector(".plot"),
    menu: card.querySelector("select"),
    views: JSON.parse(card.querySelector("script").textContent),
  }));
  const wanted = ({ frame, menu }) => [frame.clientWidth, frame.clientHeight, menu?.selectedIndex ?? 0];
  const stale = () => charts.filter((chart) => chart.drawn !== String(wanted(chart)));

  function draw(chart) {
    const [width, height, view] = wanted(chart);
    const { data, layout } = structuredClone(chart.views[view]);
    chart.drawn = String(wanted(chart));
    return Plotly.react(chart.plot, data, { ...layout, width, height, template, dragmode }, config);
  }

  // One chart at a time, nearest first, so that the page can be read and scrolled meanwhile.
  let drawing = false;
  async function catchUp() {
    if (drawing) return;
    drawing = true;
    delete document.body.dataset.drawn;
    const distance = (chart) => Math.abs(chart.frame.getBoundingClientRect().top);
    try {
      for (let next; (next = stale().sort((a, b) => distance(a) - distance(b))[0]); ) {
        await draw(next);
        await new Promise((resolve) => setTimeout(resolve));
      }
    } finally {
      drawing = false;
    }
    document.body.dataset.drawn = "yes";
  }

  document.addEventListener("change", ({ target }) => {
    for (const { menu } of charts) {
      if (menu === target || menu?.dataset.menu !== target.dataset.menu) continue;
      const index = [...menu.options].findIndex((option) => option.text === target.value);
      if (index >= 0) menu.selectedIndex = index;
    }
    catchUp();
  });
  addEventListener("resize", catchUp);
  addEventListener("beforeprint", () => {
    document.body.classList.add("printing");
    stale().forEach(draw);
  });
  addEventListener("afterprint", () => {
    document.body.classList.remove("printing");
    catchUp();
  });
  catchUp();
})();
