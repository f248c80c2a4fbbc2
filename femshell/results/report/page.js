// Draws the report's plots, and the shell at the slider's step.
"use strict";
(() => {
  const element = (id) => document.getElementById(id);
  const { plots, steps, units } = JSON.parse(element("data").textContent);
  const config = { responsive: true, displaylogo: false, showSendToCloud: false, plotGlPixelRatio: window.devicePixelRatio };
  const unpack = (text, Kind = Float32Array) => new Kind(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const empty = () => ({ x: [], y: [], z: [], i: [], j: [], k: [], intensity: [] });
  const widened = (range, values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], range);

  function addPoint(mesh, x, y, z, colour) {
    mesh.x.push(x), mesh.y.push(y), mesh.z.push(z), mesh.intensity.push(colour);
  }

  function addFacet(mesh, i, j, k) {
    mesh.i.push(i), mesh.j.push(j), mesh.k.push(k);
  }

  // The mesh of a meridian that is turned about its axis, with the wave of a mode if the step has one.
  function revolved(step) {
    const [r, z, colour] = [step.r, step.z, step.colour].map((text) => unpack(text));
    const [radial, axial] = [step.radial, step.axial].map((text) => (text ? unpack(text) : r.map(() => 0)));
    const n = step.wrinkles ?? 0;
    // Eight spokes draw a wave well, and three are the fewest that show it.
    const spokes = Math.max(72, Math.min(8 * n, 720), 3 * n);
    const mesh = empty();
    r.forEach((_, ring) => {
      for (let spoke = 0; spoke < spokes; spoke++) {
        const angle = (2 * Math.PI * spoke) / spokes;
        const wave = Math.cos(n * angle);
        const radius = r[ring] + wave * radial[ring];
        addPoint(mesh, radius * Math.cos(angle), radius * Math.sin(angle), z[ring] + wave * axial[ring], wave * colour[ring]);
        if (ring === 0) continue;
        const here = ring * spokes + spoke;
        const next = ring * spokes + ((spoke + 1) % spokes);
        addFacet(mesh, here - spokes, here, next);
        addFacet(mesh, here - spokes, next, next - spokes);
      }
    });
    return mesh;
  }

  // The mesh of a whole shell from one of its sectors. Every other copy is a reflection.
  function mirrored(step) {
    const points = unpack(step.points), colour = unpack(step.colour), facets = unpack(step.facets, Uint16Array);
    const mesh = empty();
    for (let copy = 0; copy < (2 * step.mirrors || 1); copy++) {
      const odd = copy % 2;
      const turn = (Math.PI * (copy + odd)) / (step.mirrors || 1);
      const cos = Math.cos(turn), sin = Math.sin(turn);
      const first = mesh.x.length;
      colour.forEach((value, at) => {
        const x = points[3 * at], y = points[3 * at + 1] * (1 - 2 * odd);
        addPoint(mesh, cos * x - sin * y, sin * x + cos * y, points[3 * at + 2], value);
      });
      for (let at = 0; at < facets.length; at += 3)
        addFacet(mesh, first + facets[at], first + facets[at + 1 + odd], first + facets[at + 2 - odd]);
    }
    return mesh;
  }

  function showShell() {
    const build = (step) => (step.points ? mirrored(step) : revolved(step));
    // One box and one colour scale for all steps, so that only the shell moves.
    const ends = [build(steps[0]), build(steps.at(-1))];
    const box = ["x", "y", "z"].map((axis) => ends.reduce((range, mesh) => widened(range, mesh[axis]), [Infinity, -Infinity]));
    for (const step of steps) if (step.z) box[2] = widened(box[2], unpack(step.z));
    const scene = { aspectmode: "manual", aspectratio: {} };
    const size = Math.max(...box.map(([low, high]) => high - low));
    ["x", "y", "z"].forEach((axis, at) => {
      scene.aspectratio[axis] = (1.5 * (box[at][1] - box[at][0])) / size + 0.3;
      scene[`${axis}axis`] = { visible: false, range: [(box[at][0] - 0.1 * size) / size, (box[at][1] + 0.1 * size) / size] };
    });
    const states = steps.filter((step) => step.shows !== "mode");
    const largestColour = states.reduce((range, step) => widened(range, unpack(step.colour)), [0, 0])[1] || 1;
    const titles = { mode: "inward mode", displacement: `displacement${units.length ?? ""}`, stress: `von Mises stress${units.pressure ?? ""}` };
    const layout = { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "kept" };

    function show() {
      const step = steps[element("slider").value];
      const mode = step.shows === "mode";
      const mesh = build(step);
      // WebGL's lighting fails on micrometres, so the shell is drawn at the size 1.
      for (const axis of ["x", "y", "z"]) mesh[axis] = mesh[axis].map((value) => value / size);
      element("caption").textContent = step.caption;
      Plotly.react("shell", [{
        ...mesh,
        type: "mesh3d",
        cmin: mode ? -1 : 0,
        cmax: mode ? 1 : largestColour,
        colorscale: mode ? [[0, "#D55E00"], [0.5, "#e9e4da"], [1, "#0072B2"]] : [[0, "#e9e4da"], [1, "#D55E00"]],
        colorbar: { title: { text: titles[step.shows], side: "right" }, len: 0.7, exponentformat: "power" },
        hovertemplate: "%{intensity:.4g}<extra></extra>",
        lighting: { ambient: 0.55, diffuse: 0.6, specular: 0.1, facenormalsepsilon: 0, vertexnormalsepsilon: 0 },
        lightposition: { x: -1e4, y: 2e4, z: 1e4 },
      }], layout, config);
    }

    element("shapes").hidden = false;
    Object.assign(element("slider"), { max: steps.length - 1, value: steps.length - 1, oninput: show });
    show();
  }

  element("curves").hidden = plots.length === 0;
  for (const { data, layout } of plots) {
    // The legend stands below the axis, with room for each entry on a line of its own.
    const room = 20 * Math.min(data.filter((trace) => trace.showlegend).length, 14);
    const legend = { orientation: "h", y: -0.22, yanchor: "top", maxheight: room + 20 };
    const frame = { legend, height: 410 + room, margin: { t: 40, l: 95, r: 20, b: 90 + room, autoexpand: false } };
    const place = element("plots").appendChild(document.createElement("div"));
    place.style.height = `${frame.height}px`;
    Plotly.newPlot(place, data, { ...layout, ...frame, hovermode: "closest" }, config);
  }
  if (steps.length) showShell();
})();
