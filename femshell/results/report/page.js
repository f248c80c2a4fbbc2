// Draws the report's plots, and the shell at the slider's step.
"use strict";
(() => {
  const COLOUR_BAR_ROOM = 76; // The pixels under the shell that the colour bar takes, with its numbers and its title.
  const Z_AXIS_ROOM = 50; // The pixels beside the shell that the numbers and the title of its z axis take.
  const TEXT_ROOM = 14; // The pixels that a number at the top or the bottom of that axis takes.
  const element = (id) => document.getElementById(id);
  const { plots, steps, view, units } = JSON.parse(element("data").textContent);
  const config = { responsive: true, displaylogo: false, showSendToCloud: false, plotGlPixelRatio: window.devicePixelRatio };
  const unpack = (text, Kind = Float32Array) => new Kind(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const empty = () => ({ x: [], y: [], z: [], i: [], j: [], k: [], intensity: [] });
  const radians = (degrees) => (degrees * Math.PI) / 180;
  const widened = (range, values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], range);

  function addPoint(mesh, x, y, z, colour) {
    mesh.x.push(x), mesh.y.push(y), mesh.z.push(z), mesh.intensity.push(colour);
  }

  function addFacet(mesh, i, j, k) {
    mesh.i.push(i), mesh.j.push(j), mesh.k.push(k);
  }

  // The mesh of a meridian that is turned about its axis, with the wave of a mode if the step has one.
  // A shell with branches has a wedge cut out, to show those inside it.
  function revolved(step) {
    const [r, z, colour] = [step.r, step.z, step.colour].map((text) => unpack(text));
    const [radial, axial] = [step.radial, step.axial].map((text) => (text ? unpack(text) : r.map(() => 0)));
    const n = step.wrinkles ?? 0;
    // Eight spokes draw a wave well, and three are the fewest that show it.
    const spokes = Math.max(72, Math.min(8 * n, 720), 3 * n);
    const branchStarts = new Set(unpack(step.branches, Uint32Array));
    const gap = branchStarts.size ? radians(view.halfWedge) : 0;
    const pitch = (2 * (Math.PI - gap)) / (gap ? spokes - 1 : spokes);
    const mesh = empty();
    r.forEach((_, ring) => {
      for (let spoke = 0; spoke < spokes; spoke++) {
        const angle = radians(view.azimuth) + gap + pitch * spoke;
        const wave = Math.cos(n * angle);
        const radius = r[ring] + wave * radial[ring];
        addPoint(mesh, radius * Math.cos(angle), radius * Math.sin(angle), z[ring] + wave * axial[ring], wave * colour[ring]);
        if (ring === 0 || branchStarts.has(ring) || (gap && spoke === spokes - 1)) continue;
        const here = ring * spokes + spoke;
        const next = ring * spokes + ((spoke + 1) % spokes);
        addFacet(mesh, here - spokes, here, next);
        addFacet(mesh, here - spokes, next, next - spokes);
      }
    });
    return mesh;
  }

  // The mesh of a whole shell from one of its sectors. Every other copy is a reflection.
  // A step without facets of its own has those of the last step.
  function mirrored(step) {
    const points = unpack(step.points), colour = unpack(step.colour);
    const facets = unpack(step.facets ?? steps.at(-1).facets, Uint16Array);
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

  const build = (step) => (step.points ? mirrored(step) : revolved(step));

  const isSigned = (step) => step.shows === "mode" || step.shows === "imperfection";

  // The ranges of x, y and z that hold the shell at every step.
  function boxOfAllSteps() {
    const meshes = [steps[0], ...steps.filter((step) => step.points && !step.facets), steps.at(-1)].map(build);
    const box = ["x", "y", "z"].map((axis) => meshes.reduce((range, mesh) => widened(range, mesh[axis]), [Infinity, -Infinity]));
    for (const step of steps.filter((step) => step.r)) {
      const radius = widened([0, 0], unpack(step.r))[1];
      [[-radius, radius], [-radius, radius], unpack(step.z)].forEach((values, at) => (box[at] = widened(box[at], values)));
    }
    return box;
  }

  // An axis that is marked with the lowest and the highest z of the shell at rest, or with one if they would overlap.
  function zAxis(size) {
    const ends = widened([Infinity, -Infinity], build(steps[0]).z);
    const marks = ends[1] - ends[0] > size / 8 ? ends : [ends[0]];
    // Rounding to four digits of the size turns a height of 1e-13 into the 0 that was typed.
    const unit = 10 ** (Math.ceil(Math.log10(size)) - 4);
    const rounded = (z) => `${+(Math.round(z / unit) * unit).toPrecision(7)}`;
    return {
      visible: true, title: { text: `z${units.length ?? ""}` }, showgrid: false, zeroline: false, showspikes: false,
      showline: true, ticks: "outside", tickvals: marks.map((z) => z / size), ticktext: marks.map(rounded), tickangle: 0,
    };
  }

  // The scene, with the shell at the size 1 and to scale. The margin keeps the box of a flat shell from collapsing.
  function sceneAround(box, size) {
    const margin = 0.03;
    const scene = { aspectmode: "manual", aspectratio: {} };
    ["x", "y", "z"].forEach((axis, at) => {
      const [low, high] = [box[at][0] / size - margin, box[at][1] / size + margin];
      scene.aspectratio[axis] = high - low;
      scene[`${axis}axis`] = { visible: false, range: [low, high] };
    });
    if (view.hasZ) Object.assign(scene.zaxis, zAxis(size));
    return scene;
  }

  // The eye, in a direction, from which the sphere around the box fits the view. The shell then fits however it is turned.
  function eyeThatSeesAll(direction, sides) {
    const { clientWidth, clientHeight } = element("shell");
    const height = clientHeight - COLOUR_BAR_ROOM;
    const room = Math.min(clientWidth - (view.hasZ ? 2 * Z_AXIS_ROOM : 0), height - 2 * TEXT_ROOM);
    // Plotly's camera sees 45 degrees from top to bottom.
    const halfAngle = Math.atan((Math.tan(radians(22.5)) * Math.max(room, Z_AXIS_ROOM)) / height);
    const distance = Math.hypot(sides.x, sides.y, sides.z) / 2 / Math.sin(halfAngle);
    const scale = distance / Math.hypot(direction.x, direction.y, direction.z);
    return { x: scale * direction.x, y: scale * direction.y, z: scale * direction.z };
  }

  // A window that becomes narrower needs a more distant eye.
  function keepInView(scene) {
    let width = element("shell").clientWidth;
    window.addEventListener("resize", () => {
      if (width === element("shell").clientWidth) return;
      width = element("shell").clientWidth;
      Plotly.relayout("shell", { "scene.camera.eye": eyeThatSeesAll(scene.camera.eye, scene.aspectratio) });
    });
  }

  function showShell() {
    element("shapes").hidden = false;
    // One box and one colour scale for all steps, so that only the shell moves.
    const box = boxOfAllSteps();
    const size = Math.max(...box.map(([low, high]) => high - low));
    const scene = sceneAround(box, size);
    const [around, up] = [view.azimuth, steps.at(-1).elevation].map(radians);
    const direction = { x: Math.cos(around), y: Math.sin(around), z: Math.tan(up) };
    scene.camera = { eye: eyeThatSeesAll(direction, scene.aspectratio) };
    const states = steps.filter((step) => !isSigned(step));
    const largestColour = states.reduce((range, step) => widened(range, unpack(step.colour)), [0, 0])[1] || 1;
    const titles = {
      mode: "inward mode", imperfection: `inward offset${units.length ?? ""}`,
      displacement: `displacement${units.length ?? ""}`, stress: `von Mises stress${units.pressure ?? ""}`,
    };
    const layout = { scene, margin: { l: 0, r: 0, t: 0, b: COLOUR_BAR_ROOM, autoexpand: false }, uirevision: "kept" };

    function show() {
      const step = steps[element("slider").value];
      const signed = isSigned(step), largest = step.largest ?? 1;
      const mesh = build(step);
      // WebGL's lighting fails on micrometres, so the shell is drawn at the size 1.
      for (const axis of ["x", "y", "z"]) mesh[axis] = mesh[axis].map((value) => value / size);
      element("caption").textContent = step.caption;
      Plotly.react("shell", [{
        ...mesh,
        type: "mesh3d",
        cmin: signed ? -largest : 0,
        cmax: signed ? largest : largestColour,
        colorscale: signed ? [[0, "#D55E00"], [0.5, "#e9e4da"], [1, "#0072B2"]] : [[0, "#e9e4da"], [1, "#D55E00"]],
        colorbar: { title: { text: titles[step.shows], side: "bottom" }, orientation: "h", y: 0, yanchor: "top", len: 0.7, thickness: 14, exponentformat: "power" },
        hovertemplate: "%{intensity:.4g}<extra></extra>",
        lighting: { ambient: 0.55, diffuse: 0.6, specular: 0.1, facenormalsepsilon: 0, vertexnormalsepsilon: 0 },
        lightposition: { x: -1e4, y: 2e4, z: 1e4 },
      }], layout, config);
    }

    keepInView(scene);
    Object.assign(element("slider"), { max: steps.length - 1, value: steps.length - 1, oninput: show });
    show();
  }

  element("curves").hidden = plots.length === 0;
  for (const { data, layout } of plots) {
    // The legend stands below the axis, with room for each entry on a line of its own.
    const room = 20 * Math.min(data.filter((trace) => trace.showlegend).length, 14);
    const legend = { orientation: "h", y: -0.22, yanchor: "top", maxheight: room + 20 };
    const frame = { legend, height: 430 + room, margin: { t: 60, l: 95, r: 20, b: 90 + room, autoexpand: false } };
    const place = element("plots").appendChild(document.createElement("div"));
    place.style.height = `${frame.height}px`;
    Plotly.newPlot(place, data, { ...layout, ...frame, hovermode: "closest" }, config);
  }
  if (steps.length) showShell();
})();
