// Moves the vehicles, the expected ellipse and the charts' cursors with the slider.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const hundredths = (value) => value.toFixed(2).replace(/^-(?=0\.00)/, "");
  const motion = JSON.parse(byId("motion").textContent);
  const slider = byId("time"), button = byId("play"), chooser = byId("run");

  const map = document.querySelector("#map .plot"), area = map.querySelector(".area");
  const scale = map.dataset.across / (map.dataset.right - map.dataset.left);
  const pixel = (frame) => [(frame[1] - map.dataset.left) * scale, (map.dataset.top - frame[2]) * scale];

  const set = (node, attributes) => Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  function add(tag, attributes) {
    const node = area.appendChild(document.createElementNS(area.namespaceURI, tag));
    set(node, attributes);
    return node;
  }

  // The frame at a time: between its neighbours, and held at the ends.
  function at(frames, time) {
    const next = frames.findIndex((frame) => frame[0] >= time);
    if (next <= 0) return frames[next < 0 ? frames.length - 1 : 0];
    const from = frames[next - 1], to = frames[next], share = (time - from[0]) / (to[0] - from[0]);
    // An ellipse's angle jumps by half a turn, so it is not blended.
    return from.map((value, i) => (i === 6 ? value : value + share * (to[i] - value)));
  }

  // With no run to replay, the plan stands in for one.
  const runs = motion.runs.length ? motion.runs : [motion.plan];
  const ellipses = motion.plan.map(() => add("ellipse", {class: "expected"}));
  const trails = add("g", {});
  const dots = runs.map((run) => run.map((agent) => add("circle", {fill: agent.colour})));
  let chosen = 0;

  function drawMap(time) {
    motion.plan.forEach((agent, i) => {
      const frame = at(agent.frames, time), [x, y] = pixel(frame);
      set(ellipses[i], {rx: frame[4] * scale, ry: frame[5] * scale, transform: `translate(${x} ${y}) rotate(${-frame[6] * 180 / Math.PI})`});
    });
    runs.forEach((run, r) => run.forEach((agent, i) => {
      const [cx, cy] = pixel(at(agent.frames, time));
      set(dots[r][i], {cx, cy});
    }));
    trails.replaceChildren(...runs[chosen].map((agent) => {
      const past = [...agent.frames.filter((frame) => frame[0] < time), at(agent.frames, time)];
      return add("polyline", {class: "trail", stroke: agent.colour, points: past.map(pixel).join(" ")});
    }));
    byId("readout").textContent = runs[chosen].slice(0, 4).map((agent, i, team) => {
      const [, east, north, up] = at(agent.frames, time).map(hundredths);
      if (team.length > 1) return `agent ${i + 1} at (${east}, ${north})`;
      return `east ${east}, north ${north}${motion.flies ? `, up ${up}` : ""} m`;
    }).join(" · ");
  }

  function markEvents(time) {
    const events = all(".events:not([hidden]) li[data-time]");
    const latest = events.filter((event) => event.dataset.time <= time + 0.005).pop();
    for (const event of events) {
      event.classList.toggle("future", event.dataset.time > time + 0.005);
      event.classList.toggle("latest", event === latest);
    }
    if (latest) latest.parentNode.scrollTop = latest.offsetTop - latest.parentNode.clientHeight / 2;
  }

  function draw() {
    const time = Number(slider.value);
    byId("clock").textContent = `${hundredths(time)} s`;
    drawMap(time);
    markEvents(time);
    for (const chart of all(".timed")) {
      const {left, right, across} = chart.dataset, x = (time - left) / (right - left) * across;
      set(chart.querySelector(".cursor"), {x1: x, x2: x});
    }
  }

  function choose(run) {
    chosen = run;
    if (chooser) chooser.selectedIndex = run;
    all("[data-run]").forEach((part) => { part.hidden = Number(part.dataset.run) !== run; });
    all("#runs tbody tr").forEach((row, i) => row.classList.toggle("chosen", i === run));
    dots.forEach((team, r) => team.forEach((dot) => set(dot, r === run
      ? {class: "vehicle", r: Math.max(6, motion.radius * scale)}
      : {class: "vehicle other", r: 2.5})));
    area.append(...dots[run]);
    draw();
  }

  let playing = 0;
  function pause() {
    cancelAnimationFrame(playing);
    playing = 0;
    button.textContent = "Play";
  }

  function seek(time) {
    pause();
    slider.value = time;
    draw();
  }

  function play() {
    const from = Number(slider.value) < motion.to ? Number(slider.value) : motion.from, began = performance.now();
    button.textContent = "Pause";
    (function step() {
      const time = from + (performance.now() - began) / 1000;
      if (time >= motion.to) return seek(motion.to);
      slider.value = time;
      draw();
      playing = requestAnimationFrame(step);
    })();
  }

  slider.addEventListener("input", () => seek(slider.value));
  button.addEventListener("click", () => (playing ? pause() : play()));
  chooser?.addEventListener("change", () => choose(chooser.selectedIndex));
  all("#runs tbody tr").forEach((row, i) => row.addEventListener("click", () => {
    choose(i);
    document.querySelector(".replay").scrollIntoView();
  }));
  all("li[data-time]").forEach((event) => event.addEventListener("click", () => seek(event.dataset.time)));
  all(".timed").forEach((chart) => chart.addEventListener("click", (click) => {
    const box = chart.querySelector(".frame").getBoundingClientRect(), {left, right} = chart.dataset;
    seek(Number(left) + (click.clientX - box.left) / box.width * (right - left));
  }));
  choose(0);
})();
