// Measures each frame's page once all have loaded, and leaves what is wrong in this page's title.
function faultsOf(frame) {
  const page = frame.contentDocument;
  const width = page.documentElement.clientWidth;
  const faults = [];
  const note = (what, node) => faults.push(`${frame.width} px: ${what}: ${node.textContent.slice(0, 40)}`);
  page.querySelectorAll("details").forEach((folded) => (folded.open = true));

  for (const element of page.body.querySelectorAll(":not(svg *)")) {
    const box = element.getBoundingClientRect();
    if (box.left < -0.5 || box.right > width + 0.5) note("past the window", element);
  }
  for (const label of page.querySelectorAll("svg text")) {
    const box = label.getBoundingClientRect();
    const chart = label.ownerSVGElement.getBoundingClientRect();
    const beyond = Math.max(chart.left - box.left, box.right - chart.right, chart.top - box.top, box.bottom - chart.bottom);
    if (box.width > 0 && beyond > 1) note("past its chart", label);
  }
  for (const cell of page.querySelectorAll("td")) {
    for (const match of cell.textContent.matchAll(/[−\d.]+\s±\s[\d.]+|\d+\.\d+(?= |$)/g)) {
      const range = page.createRange();
      range.setStart(cell.firstChild, match.index);
      range.setEnd(cell.firstChild, match.index + match[0].length);
      if (new Set([...range.getClientRects()].map((line) => line.top)).size > 1) note("a number wraps", cell);
    }
  }
  return faults;
}

addEventListener("load", () => {
  document.title = [...document.querySelectorAll("iframe")].flatMap(faultsOf).concat("measured").join(";;");
});
