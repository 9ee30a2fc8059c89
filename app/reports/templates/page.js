const tip = document.getElementById("tip");
const HOUR = 3600;
const DAY = 24 * HOUR;
const DATE_STEPS = [1, 10, 60, 300, 900, 1800, ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR)];
const MONDAY = 4 * DAY; // Counted from 1 January 1970, so that weekly ticks fall on Mondays.
const PIXELS_A_TICK = 80;

function numberTicks(origin, length, count) {
  const power = 10 ** Math.floor(Math.log10(length / count));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= length / count);
  const ticks = [];
  for (let index = Math.ceil(origin / step); index * step < origin + length - step / 4; index++) {
    ticks.push([index * step, Number((index * step).toPrecision(10))]);
  }
  return ticks;
}

// The plant's time has no zone, so it is handled as UTC.
function dateTicks(origin, length, count, zero, unit) {
  const [first, rough] = [zero + origin * unit, (length * unit) / count];
  const weeks = 7 * DAY * Math.ceil(rough / (7 * DAY));
  const step = [...DATE_STEPS, DAY, 2 * DAY, weeks].find((seconds) => seconds >= rough);
  const ticks = [];
  let at = MONDAY + Math.ceil((first - MONDAY) / step) * step;
  for (; at < first + length * unit - rough / 2; at += step) {
    const [weekday, day, month, year, time] = new Date(at * 1000).toUTCString().split(/,? /);
    const date = step > 14 * DAY ? `${+day} ${month} ${year}` : `${weekday} ${+day} ${month}`;
    const hour = `${weekday} ${time.slice(0, step < 60 ? 8 : 5)}`;
    ticks.push([(at - zero) / unit, at % DAY ? hour : date]);
  }
  return ticks;
}

function element(name, text) {
  return Object.assign(document.createElement(name), { textContent: text });
}

function drawAxis(gantt, width) {
  const track = gantt.querySelector(".axis .track");
  const [origin, length, zero, unit] = ["origin", "length", "zero", "seconds"].map((key) =>
    Number(gantt.dataset[key]),
  );
  const count = Math.max(2, (width || track.clientWidth) / PIXELS_A_TICK);
  const ticks = (unit ? dateTicks : numberTicks)(origin, length, count, zero, unit);
  const spans = ticks.map(([at, text]) => {
    const span = element("span", text);
    span.style.left = (100 * (at - origin)) / length + "%";
    return span;
  });
  track.replaceChildren(...spans);
}

function showTip(event) {
  const text = event.target.dataset.tip;
  tip.hidden = !text;
  tip.textContent = text || "";
  tip.style.left = Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20) + "px";
  tip.style.top = Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8) + "px";
}

// Dims all but these jobs, and for a single one lists its steps and draws its due date.
function follow(gantt, jobs) {
  for (const part of gantt.querySelectorAll(".followed")) part.classList.remove("followed");
  for (const part of jobs.flatMap((job) => job.parts)) part.classList.add("followed");
  gantt.classList.toggle("following", jobs.length > 0);
  const parts = jobs.length === 1 ? jobs[0].parts : [];
  const dues = parts.filter((part) => part.tagName === "S");
  const due = dues[0];
  const line = gantt.querySelector(".lines .due");
  line.hidden = !due?.style.left;
  line.style.left = due?.style.left ?? "";
  const words = (part) => part.dataset.tip.slice(jobs[0].name.length + 1).replaceAll("\n", ", ");
  const bars = parts.filter((part) => !dues.includes(part));
  bars.sort((a, b) => parseFloat(a.style.left) - parseFloat(b.style.left));
  const steps = element("ol", "");
  steps.append(...bars.map((bar) => element("li", words(bar))));
  const title = bars.length ? [jobs[0].name, ...dues.map(words)].join(", ") : "";
  gantt.querySelector(".trail").replaceChildren(element("p", title), steps);
  return bars[0];
}

function find(jobs, text) {
  const wanted = text.trim().toLowerCase();
  const exact = jobs.filter((job) => job.name === text);
  const mentions = (job) => (job.parts.at(-1)?.dataset.tip ?? "").split("\n", 2).join(" ");
  if (exact.length || !wanted) return exact;
  return jobs.filter((job) => mentions(job).replace(/step [^,]*/, "").toLowerCase().includes(wanted));
}

for (const gantt of document.querySelectorAll(".gantt")) {
  const jobs = [...gantt.querySelectorAll("option")].map(({ value }) => ({ name: value, parts: [] }));
  for (const part of gantt.querySelectorAll("[data-job]")) jobs[part.dataset.job].parts.push(part);
  const mark = (on) => (event) => {
    for (const part of jobs[event.target.dataset.job]?.parts ?? []) part.classList.toggle("related", on);
  };
  const [search, scroll] = [gantt.querySelector("[type=search]"), gantt.querySelector(".scroll")];
  search.addEventListener("input", () => {
    const found = find(jobs, search.value);
    const first = follow(gantt, found);
    if (first) scroll.scrollLeft = first.offsetLeft - scroll.clientWidth / 4;
    if (search.value && !found.length) gantt.querySelector(".trail p").textContent = "No such job.";
  });
  scroll.addEventListener("click", (event) => {
    const job = jobs[event.target.dataset.job];
    const chosen = job && search.value !== job.name ? [job] : [];
    search.value = chosen[0]?.name ?? "";
    follow(gantt, chosen);
  });
  gantt.addEventListener("mouseover", mark(true));
  gantt.addEventListener("mouseout", mark(false));
  gantt.addEventListener("mousemove", showTip);
  gantt.addEventListener("mouseleave", () => (tip.hidden = true));
  gantt.querySelector("[type=range]").addEventListener("input", (event) => {
    const middle = (scroll.scrollLeft + scroll.clientWidth / 2) / scroll.scrollWidth;
    gantt.querySelector(".lanes").style.width = 100 * 2 ** Number(event.target.value) + "%";
    scroll.scrollLeft = middle * scroll.scrollWidth - scroll.clientWidth / 2;
    drawAxis(gantt);
  });
  for (const change of ["resize", "afterprint"]) addEventListener(change, () => drawAxis(gantt));
  addEventListener("beforeprint", () => drawAxis(gantt, 900));
  drawAxis(gantt);
}

document.getElementById("print")?.addEventListener("click", () => {
  document.body.classList.add("only-handouts");
  print();
});
addEventListener("afterprint", () => document.body.classList.remove("only-handouts"));
