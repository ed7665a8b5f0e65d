// Ties the controls to the map and the charts.

const REPLAY_MS = 30000;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("replay").textContent);
const { curves } = data;
const [start, end] = [curves.times[0], curves.times.at(-1)];
const [canvas, slider, playButton] = ["map", "time", "play"].map(byId);

const view = new View(canvas, data);
const map = new SearchMap(view, data, await Field.from(data), await Tracks.from(data), await Ground.from(data), await unseenLayer(data));
const complement = (values) => values.map((value) => 1 - value);
const search = { name: "This search", colour: "#0060b0", style: "solid" };
const floor = { name: data.ground ? "Floor on level ground" : "Floor", colour: "#566170", style: "dashed" };
const charts = [
  new Chart(byId("found-chart"), byId("found-legend"), curves, {
    goal: 0.9,
    series: [
      { ...search, values: complement(curves.undetected) },
      { name: "Targets found", colour: "#d55e00", style: "dotted", values: curves.detected },
      { ...floor, name: data.ground ? "Best on level ground" : "Best possible", values: complement(curves.floor) },
    ],
  }),
  new Chart(byId("left-chart"), byId("left-legend"), curves, {
    goal: 0.1,
    logarithmic: true,
    series: [{ ...search, values: curves.undetected }, { ...floor, values: curves.floor }],
  }),
];

let time = end;
let playing = null;

function show(newTime = time) {
  time = clamp(newTime, start, end);
  const topPerHectare = map.draw(time, {
    trail: byId("trail").value,
    showTargets: byId("show-targets")?.checked,
    showShapes: byId("show-shapes")?.checked,
    showTerrain: byId("show-terrain")?.checked,
    showUnseen: byId("show-unseen")?.checked,
    stretch: byId("stretch").checked,
  });
  charts.forEach((chart) => chart.show(time));
  slider.value = end > start ? (slider.max * (time - start)) / (end - start) : slider.max;
  slider.setAttribute("aria-valuetext", clockText(time));
  byId("clock").textContent = clockText(time);
  byId("ramp-top").textContent = `${twoDigits(100 * topPerHectare)} % per hectare`;
}

function refit() {
  [map, ...charts].forEach((part) => part.refit());
  show();
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  playButton.textContent = "Play";
}

function play() {
  const [from, began] = [time < end ? time : start, performance.now()];
  const advance = () => {
    show(from + ((end - start) * (performance.now() - began)) / REPLAY_MS);
    if (time < end) playing = requestAnimationFrame(advance);
    else pause();
  };
  playButton.textContent = "Pause";
  advance();
}

function seek(newTime) {
  pause();
  show(newTime);
}

const toggle = () => (playing === null ? play() : pause());
playButton.onclick = toggle;
playButton.disabled = slider.disabled = end === start;
slider.oninput = () => seek(slider.value === slider.max ? end : mix(start, end, slider.value / slider.max));
slider.onkeydown = (event) => {
  if (event.key !== " ") return;
  event.preventDefault();
  toggle();
};
for (const chart of charts) {
  chart.svg.onclick = (event) => seek(chart.timeAt(event.clientX - chart.svg.getBoundingClientRect().left));
}
document.querySelector(".options").onchange = () => show();

function zoom(factor, towards) {
  view.zoomBy(factor, towards);
  refit();
}

function pan(rightPx, downPx) {
  view.panBy(rightPx, downPx);
  refit();
}

const MAP_KEYS = {
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(0.5),
  " ": toggle,
  ArrowLeft: () => pan(-60, 0),
  ArrowRight: () => pan(60, 0),
  ArrowUp: () => pan(0, -60),
  ArrowDown: () => pan(0, 60),
};
byId("zoom-in").onclick = MAP_KEYS["+"];
byId("zoom-out").onclick = MAP_KEYS["-"];
canvas.onkeydown = (event) => {
  if (!(event.key in MAP_KEYS) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  MAP_KEYS[event.key]();
  byId("pointer").textContent = `Centre: ${map.describe([view.width / 2, view.height / 2])}`;
};
canvas.ondblclick = (event) => zoom(2, view.toGround([event.offsetX, event.offsetY]));

let lastPixel;
canvas.onpointerdown = canvas.onpointermove = (event) => {
  const pixel = [event.offsetX, event.offsetY];
  if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
  else if (canvas.hasPointerCapture(event.pointerId) && view.zoom > 1) pan(lastPixel[0] - pixel[0], lastPixel[1] - pixel[1]);
  lastPixel = pixel;
  byId("pointer").textContent = map.describe(pixel);
};

byId("unseen-key")?.style.setProperty("background", `rgb(${UNSEEN.slice(0, 3).join(" ")} / ${UNSEEN[3] / 255})`);
byId("ramp").style.background = `linear-gradient(to right, ${RAMP.map((stop) => `rgb(${stop})`)})`;
refit();
new ResizeObserver(refit).observe(document.querySelector(".replay"));
matchMedia("print").onchange = refit;
document.body.dataset.ready = "";
