"use strict";
(() => {
  const byId = (name) => document.getElementById(`replay-${name}`);
  const data = JSON.parse(byId("data").textContent);
  const [map, slider, trials, arms, play] = ["map", "time", "trial", "arm", "play"].map(byId);

  function shape(tag, attributes) {
    const element = document.createElementNS(map.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return map.appendChild(element);
  }

  const extent = (axis) => Math.max(...data.points.map((point) => point[axis])) + 60;
  map.setAttribute("viewBox", `-30 -30 ${extent(0)} ${extent(1)}`);
  const radius = Math.min(9, 70 / Math.sqrt(data.names.length));
  const lines = data.links.map(([a, b]) => {
    const [[x1, y1], [x2, y2]] = [data.points[a], data.points[b]];
    return shape("line", { x1, y1, x2, y2 });
  });
  const circles = data.points.map(([cx, cy], router) => {
    const circle = shape("circle", { cx, cy, tabindex: 0 });
    circle.appendChild(document.createElementNS(map.namespaceURI, "title"));
    for (const event of ["mouseenter", "focus"]) {
      circle.addEventListener(event, () => (byId("hover").textContent = describe(router)));
    }
    return circle;
  });

  const trial = () => data.trials[trials.value];

  function frame() {
    const frames = trial().frames[arms.value];
    let index = Number(slider.value);
    while (!frames[index]) index -= 1;
    return frames[index];
  }

  function describe(router) {
    const facts = Object.entries(data.arms[arms.value].facts)
      .filter(([, values]) => values[router] !== null && values[router] !== undefined)
      .map(([title, values]) => `${title} ${values[router]}`);
    return `${data.names[router]}: ${[...facts, `broken paths ${frame().broken[router]}`].join(", ")}`;
  }

  function draw() {
    const { total, broken, flow, failed, cut } = frame();
    const busiest = Math.max(1, ...trial().frames[arms.value][0].flow);
    lines.forEach((line, link) => {
      line.classList.toggle("cut", cut.includes(link));
      line.setAttribute("stroke-width", cut.includes(link) ? 3 : 1 + (9 * flow[link]) / busiest);
    });
    circles.forEach((circle, router) => {
      const dead = failed.includes(router);
      circle.setAttribute("class", dead ? "failed" : broken[router] ? "broken" : "");
      const growth = dead ? 0.8 : 1.4 * Math.sqrt(broken[router] / data.names.length);
      circle.setAttribute("r", radius * (1 + growth));
      circle.firstChild.textContent = describe(router);
    });
    const time = trial().times[slider.value];
    const when = time < 0 ? "Before the failure" : `${time.toFixed(2)} s after the failure`;
    byId("state").textContent = `${when}: ${total} broken paths`;
  }

  function chooseTrial() {
    const chosen = arms.value;
    const present = Object.keys(trial().frames);
    arms.replaceChildren(...present.map((arm) => new Option(data.arms[arm].name, arm)));
    if (present.includes(chosen)) arms.value = chosen;
    slider.max = trial().times.length - 1;
    draw();
  }

  let timer = null;
  function togglePlaying() {
    if (timer === null) {
      if (slider.value === slider.max) slider.value = 0;
      timer = setInterval(() => {
        slider.stepUp();
        draw();
        if (slider.value === slider.max) togglePlaying();
      }, 150);
    } else {
      clearInterval(timer);
      timer = null;
    }
    play.textContent = timer === null ? "play" : "pause";
  }

  data.trials.forEach(({ name }, index) => trials.add(new Option(name, index)));
  trials.addEventListener("change", chooseTrial);
  arms.addEventListener("change", draw);
  slider.addEventListener("input", draw);
  play.addEventListener("click", togglePlaying);
  chooseTrial();
})();
