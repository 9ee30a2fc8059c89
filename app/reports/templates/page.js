const tip = document.getElementById("tip");

function drawAxis(gantt, zoom) {
  const origin = Number(gantt.dataset.origin);
  const length = Number(gantt.dataset.length);
  const rough = length / (10 * zoom);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const ticks = [];
  for (let index = Math.ceil(origin / step); index * step < origin + length - step / 4; index++) {
    const tick = document.createElement("span");
    tick.style.left = (100 * (index * step - origin)) / length + "%";
    tick.textContent = Number((index * step).toPrecision(10));
    ticks.push(tick);
  }
  gantt.querySelector(".axis .track").replaceChildren(...ticks);
}

function showTip(event) {
  const text = event.target.dataset.tip;
  tip.hidden = !text;
  tip.textContent = text || "";
  tip.style.left = Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20) + "px";
  tip.style.top = Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8) + "px";
}

for (const gantt of document.querySelectorAll(".gantt")) {
  const groups = new Map();
  for (const bar of gantt.querySelectorAll("b")) {
    if (!groups.has(bar.textContent)) groups.set(bar.textContent, []);
    groups.get(bar.textContent).push(bar);
  }
  const mark = (on) => (event) => {
    if (event.target.tagName !== "B") return;
    for (const bar of groups.get(event.target.textContent)) bar.classList.toggle("related", on);
  };
  gantt.addEventListener("mouseover", mark(true));
  gantt.addEventListener("mouseout", mark(false));
  gantt.addEventListener("mousemove", showTip);
  gantt.addEventListener("mouseleave", () => (tip.hidden = true));
  gantt.querySelector("input").addEventListener("input", (event) => {
    const zoom = 2 ** Number(event.target.value);
    gantt.querySelector(".lanes").style.width = 100 * zoom + "%";
    drawAxis(gantt, zoom);
  });
  drawAxis(gantt, 1);
}
