// Ties each table to the plots beside it.

function explore(explorer) {
  const panel = explorer.querySelector(".plots");
  const fixed = JSON.parse(explorer.querySelector("script.fixed").textContent);
  const blocks = explorer.querySelectorAll("script.of-row");
  const rows = [...explorer.querySelectorAll("tbody tr")].slice(0, blocks.length);
  // By the name of the axis, so that a zoom holds for every plot over it and from one row to the next.
  const zooms = new Map();
  let ofRow = [];

  function draw() {
    panel.replaceChildren();
    for (const plot of [...fixed, ...ofRow]) {
      addPlot(panel, plot, zooms.get(plot.x.name), (range) => {
        zooms.set(plot.x.name, range);
        draw();
      });
    }
    if (rows.length > 0) addElement(panel, "p", "note hint", "Click a row to plot it. Drag across a plot to zoom.");
  }

  function choose(chosen) {
    rows.forEach((row, index) => {
      row.classList.toggle("chosen", index === chosen);
      row.tabIndex = index === chosen ? 0 : -1;
    });
    ofRow = JSON.parse(blocks[chosen].textContent);
    draw();
  }

  rows.forEach((row, index) => {
    row.onclick = () => choose(index);
    row.onkeydown = (event) => {
      const next = index + { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!rows[next]) return;
      event.preventDefault();
      choose(next);
      rows[next].focus();
    };
  });
  if (rows.length > 0) choose(0);
  else draw();
}

document.querySelectorAll(".explorer").forEach(explore);
