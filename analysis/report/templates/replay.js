"use strict";
(() => {
  const byId = (name) => document.getElementById(`replay-${name}`);
  const data = JSON.parse(byId("data").textContent);
  const [slider, trials, play, curve] = ["time", "trial", "play", "curve"].map(byId);
  const trial = () => data.trials[trials.value];
  const now = () => Number(slider.value);

  function add(parent, tag, attributes = {}) {
    const element = document.createElementNS(curve.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return parent.appendChild(element);
  }

  // One arm's map, with the menu that chooses the arm.
  class Pane {
    constructor(side) {
      const root = document.querySelector(`.pane.${side}`);
      const map = root.querySelector("svg");
      this.root = root;
      this.arm = root.querySelector("select");
      this.state = root.querySelector("output");
      this.arm.addEventListener("change", chooseArms);
      const extent = (axis) => Math.max(...data.points.map((point) => point[axis])) + 60;
      map.setAttribute("viewBox", `-30 -30 ${extent(0)} ${extent(1)}`);
      this.lines = data.links.map(([a, b]) => {
        const [[x1, y1], [x2, y2]] = [data.points[a], data.points[b]];
        return add(map, "line", { x1, y1, x2, y2 });
      });
      const r = Math.min(16, 90 / Math.sqrt(data.names.length));
      this.circles = data.points.map(([cx, cy], router) => {
        const circle = add(map, "circle", { cx, cy, r, tabindex: 0 });
        for (const event of ["mouseenter", "focus"]) {
          circle.addEventListener(event, () => (byId("hover").textContent = this.describe(router)));
        }
        return circle;
      });
    }

    get colour() {
      return data.arms[this.arm.value].colour;
    }

    get frames() {
      return trial().frames[this.arm.value];
    }

    get frame() {
      return this.frames.findLast(({ time }) => time <= now());
    }

    describe(router) {
      const facts = Object.entries(data.arms[this.arm.value].facts)
        .filter(([, values]) => values[router] !== null && values[router] !== undefined)
        .map(([title, values]) => `${title} ${values[router]}`);
      facts.push(`broken paths ${this.frame.broken[router]}`);
      return `${data.names[router]}: ${facts.join(", ")}`;
    }

    draw() {
      const { total, broken, doomed, flow, noticed, failed, cut } = this.frame;
      const before = this.frames[0].flow;
      const busiest = Math.max(1, ...before);
      this.lines.forEach((line, link) => {
        const gained = Math.max(flow[link] - before[link], 0);
        const kind = doomed[link] ? "doomed" : gained ? "detour" : "";
        line.setAttribute("class", cut.includes(link) && !doomed[link] ? "cut" : kind);
        line.setAttribute("stroke-width", 3 + (22 * (doomed[link] || gained)) / busiest);
      });
      this.circles.forEach((circle, router) => {
        const progress = !noticed.includes(router) ? "" : broken[router] ? "noticed" : "repaired";
        circle.setAttribute("class", failed.includes(router) ? "failed" : progress);
      });
      this.root.style.setProperty("--curve", this.colour);
      this.state.textContent = `${total} broken paths`;
    }
  }

  const panes = ["left", "right"].map((side) => new Pane(side));
  const across = (time) => (100 * (time - slider.min)) / (slider.max - slider.min);
  let cursor;

  function drawCurves() {
    const most = Math.max(1, ...panes.flatMap(({ frames }) => frames.map(({ total }) => total)));
    curve.replaceChildren();
    const stretched = { viewBox: "0 -2 100 104", preserveAspectRatio: "none", height: "84%" };
    const plot = add(curve, "svg", stretched);
    for (const { frames, colour } of panes) {
      const points = frames.map(({ time, total }, index) => {
        const [until, y] = [frames[index + 1]?.time ?? slider.max, 100 - (100 * total) / most];
        return `${across(time)},${y} ${across(until)},${y}`;
      });
      add(plot, "polyline", { points: points.join(" "), stroke: colour });
    }
    const step = [0.5, 1, 5, 20, 100].find((seconds) => slider.max / seconds < 12) ?? 1000;
    for (let time = 0; time <= slider.max; time += step) {
      const place = { x: `${across(time)}%`, y: "98%", "text-anchor": "middle" };
      add(curve, "text", place).textContent = `${time} s`;
    }
    add(curve, "text", { x: "100%", y: 12, "text-anchor": "end" }).textContent = `${most} paths`;
    cursor = add(curve, "line", { y1: 0, y2: "84%" });
  }

  function draw() {
    panes.forEach((pane) => pane.draw());
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, `${across(now())}%`);
    byId("clock").textContent =
      now() < 0 ? "Before the failure" : `${now().toFixed(2)} s after the failure`;
  }

  function chooseArms() {
    slider.min = panes[0].frames[0].time;
    slider.max = (Math.max(...panes.map(({ frames }) => frames.at(-1).time)) + 0.25).toFixed(2);
    drawCurves();
    draw();
  }

  function chooseTrial() {
    const present = Object.keys(trial().frames);
    panes.forEach(({ arm }, side) => {
      const chosen = arm.value;
      arm.replaceChildren(...present.map((each) => new Option(data.arms[each].name, each)));
      arm.value = present.includes(chosen) ? chosen : present.at(-side);
    });
    chooseArms();
  }

  // Playing stops at every frame, so it slows down while a repair spreads.
  function advance() {
    const times = panes.flatMap(({ frames }) => frames.map(({ time }) => time));
    const stride = Math.max(0.05, slider.max / 80);
    slider.value = Math.min(now() + stride, ...times.filter((time) => time > now()));
    draw();
    if (now() >= slider.max) togglePlaying();
  }

  let timer = null;
  function togglePlaying() {
    if (timer === null) {
      if (now() >= slider.max) slider.value = slider.min;
      timer = setInterval(advance, 100);
    } else {
      clearInterval(timer);
      timer = null;
    }
    play.textContent = timer === null ? "play" : "pause";
  }

  data.trials.forEach(({ name }, index) => trials.add(new Option(name, index)));
  trials.addEventListener("change", chooseTrial);
  slider.addEventListener("input", draw);
  play.addEventListener("click", togglePlaying);
  slider.value = 0;
  chooseTrial();
})();
