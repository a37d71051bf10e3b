// Draws each group of plots, and ties it to the table beside it.

/** The last row's plots. Those that can be overlaid also hold the other rows' curves. */
function overlay(byRow) {
  return (byRow.at(-1) ?? []).map((plot, index) => {
    if (!plot.overlaid) return plot;
    const curves = byRow.flatMap((plots) => (plots[index]?.overlaid ? plots[index].curves : []));
    return { ...plot, curves: curves.map((curve, colour) => ({ ...curve, colour })) };
  });
}

function explore(group) {
  const panel = group.querySelector(".plots");
  const fixed = plotsIn(group.querySelector("script.fixed"));
  const blocks = group.querySelectorAll("script.of-row");
  const rows = [...group.querySelectorAll("tbody tr")].slice(0, blocks.length);
  const canOverlay = rows.length > 1 && plotsIn(blocks[0]).some((plot) => plot.overlaid);
  // By the name of the axis, so that a zoom holds for every plot over it and from one row to the next.
  const zooms = new Map();
  let [chosen, ofRows, width] = [[], [], 0];

  function draw() {
    // The panel keeps its height meanwhile, or the page would scroll.
    panel.style.minHeight = `${panel.offsetHeight}px`;
    width = panel.clientWidth;
    panel.replaceChildren();
    // Plots over one axis stand together.
    const all = [...fixed, ...ofRows];
    const rank = (plot) => (ofRows.length > 0 ? all.findIndex((other) => other.x.name === plot.x.name) : 0);
    for (const plot of [...all].sort((one, other) => rank(one) - rank(other))) {
      addPlot(panel, plot, zooms.get(plot.x.name), (range) => {
        zooms.set(plot.x.name, range);
        draw();
      });
    }
    const hint = `Click a row to plot it${canOverlay ? ", or tick several to overlay them" : ""}. Drag across a plot to zoom.`;
    if (rows.length > 0) addElement(panel, "p", "note hint", hint);
    panel.style.minHeight = "";
  }

  function choose(wanted) {
    chosen = wanted;
    for (const row of rows) {
      row.classList.toggle("chosen", chosen.includes(row));
      row.tabIndex = row === chosen.at(-1) ? 0 : -1;
      if (canOverlay) row.querySelector("input").checked = chosen.includes(row);
    }
    ofRows = overlay(chosen.map((row) => plotsIn(blocks[rows.indexOf(row)])));
    draw();
  }

  for (const row of rows) {
    if (canOverlay) row.cells[0].prepend(Object.assign(document.createElement("input"), { type: "checkbox", ariaLabel: "Overlay" }));
    row.onclick = (event) => {
      const adds = canOverlay && (event.target.matches("input") || event.ctrlKey || event.metaKey);
      const others = adds ? chosen.filter((other) => other !== row) : [];
      choose(chosen.includes(row) && others.length > 0 ? others : [...others, row]);
    };
    row.onkeydown = (event) => {
      const shown = [...row.parentNode.rows].filter((other) => !other.hidden && rows.includes(other));
      const next = shown[shown.indexOf(row) + { ArrowDown: 1, ArrowUp: -1 }[event.key]];
      if (!next) return;
      event.preventDefault();
      choose([next]);
      next.focus();
    };
  }
  choose(rows.slice(0, 1));
  addEventListener("resize", () => panel.clientWidth === width || draw());
}

document.querySelectorAll(".explorer, .stack, .gallery").forEach(explore);
