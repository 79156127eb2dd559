// The controls, and the traces that plotly.js draws for their values.

const element = id => document.getElementById(id);
const model = JSON.parse(element("model").textContent), D = model.dimension, AXES = [0, 1, 2];
const SIZE = Math.max(...model.low.map((low, axis) => model.high[axis] - low));
// Lengths, as parts of the body's longest side.
const ARROW = 0.1 * SIZE, LARGEST_MOTION = 0.12 * SIZE, LIFT = D === 2 ? 0.004 * SIZE : 0;
const LOAD_COLOUR = "#d55e00";
const short = value => String(Number(value.toPrecision(3)));
const inSpace = vector => AXES.map(axis => vector[axis] ?? 0);
const shifted = (point, vector, factor) => AXES.map(axis => point[axis] + factor * (vector[axis] ?? 0));

function settings() {
  const axis = Number(element("axis").value), loadCase = Number(element("case").value);
  const place = model.low[axis] + element("cut").value * (model.high[axis] - model.low[axis]);
  const sign = element("flip").checked ? -1 : 1;
  return {
    axis, place, loadCase,
    threshold: Number(element("threshold").value),
    magnification: element("deform").value * LARGEST_MOTION / (model.deflections[loadCase] || 1),
    byMotion: element("colour").value === "1",
    side: point => axis < 0 ? 1 : sign * (place - point[axis]) + 1e-6 * SIZE,
  };
}

function motionOf({ motion }, node, loadCase) {
  const start = node * motion.width + loadCase * D, step = model.arrays.motion.steps[loadCase];
  return AXES.map(axis => axis < D ? motion.table[start + axis] * step : 0);
}

function surfaces(body, chosen, faint) {
  const nodes = new Float64Array(body.points.rows * COLUMNS), { points, values } = model.arrays;
  for (let node = 0; node < body.points.rows; node++) {
    const point = AXES.map(axis => axis < D ? body.points.table[node * D + axis] * points.step : 0);
    const motion = motionOf(body, node, chosen.loadCase), value = body.values.table[node] * values.step;
    nodes.set(shifted(point, motion, chosen.magnification), node * COLUMNS);
    nodes[node * COLUMNS + COLOUR] = chosen.byMotion ? Math.hypot(...motion) : value;
    nodes[node * COLUMNS + EXCESS] = value - chosen.threshold;
    nodes[node * COLUMNS + SIDE] = chosen.side(point);
  }
  const flat = new Sheet(nodes), curved = new Sheet(nodes);
  flat.addFaces(D === 2 ? body.cells : body.flat);
  if (D === 3) {
    flat.addLevel(body.cells, model.facets, SIDE);
    curved.addLevel(body.cells, model.facets, EXCESS);
    curved.addFaces(body.curved);
  }
  const light = D === 2 ? { ambient: 1, diffuse: 0, specular: 0 } : { ambient: 0.55, diffuse: 0.6, specular: 0.1 };
  return [flat, curved].filter(sheet => sheet.mesh.i.length).map(sheet => ({
    type: "mesh3d", meta: "body", ...sheet.mesh, coloraxis: "coloraxis", hoverinfo: "skip",
    flatshading: sheet === flat, opacity: faint ? 0.25 : 1,
    lighting: { ...light, fresnel: 0, vertexnormalsepsilon: 0, facenormalsepsilon: 0 },
    lightposition: { x: -2e4, y: 6e4, z: 0 },
  }));
}

// Points, or lines that break at each null.
function scatter(points, style) {
  const [x, y, z] = AXES.map(axis => points.map(point => point && point[axis]));
  return { type: "scatter3d", x, y, z, hoverinfo: "skip", ...style };
}

function symbols(body, chosen) {
  const traces = [], lines = (color, width) => ({ mode: "lines", line: { color, width } });
  const moved = mark => shifted(
    shifted(inSpace(mark.place), [0, 0, 1], LIFT), motionOf(body, mark.node, chosen.loadCase), chosen.magnification);
  if (element("supports").checked) {
    model.supports.forEach(({ label, whole, marks }, index) => {
      const symbol = whole ? "diamond" : ["square-open", "circle-open", "diamond-open"][index % 3];
      const marker = { symbol, size: 3.5, color: "black" };
      traces.push(scatter(marks.map(moved), { meta: "supports", name: label, mode: "markers", marker }));
    });
  }
  if (element("loads").checked) {
    const strokes = model.loads[chosen.loadCase].flatMap(mark => {
      const [a, b, c] = inSpace(mark.along), tip = shifted(moved(mark), mark.along, mark.pushes ? 0 : ARROW);
      const across = Math.abs(c) < 0.9 ? [-b, a, 0] : [0, -c, b], [p, q, r] = across;
      const neck = shifted(tip, mark.along, -0.25 * ARROW), barbs = [across, [b * r - c * q, c * p - a * r, a * q - b * p]];
      const head = barbs.slice(0, D - 1).flatMap(
        barb => [shifted(neck, barb, 0.1 * ARROW), tip, shifted(neck, barb, -0.1 * ARROW), null]);
      return [shifted(tip, mark.along, -ARROW), tip, null, ...head];
    });
    traces.push(scatter(strokes, { meta: "loads", name: "load", ...lines(LOAD_COLOUR, 5) }));
  }
  if (element("directions").checked) {
    const shown = model.directions.filter(mark => mark.value >= chosen.threshold && chosen.side(mark.place) >= 0);
    const strokes = shown.flatMap(mark => mark.halves.flatMap(
      half => [shifted(moved(mark), half, -1), shifted(moved(mark), half, 1), null]));
    traces.push(scatter(strokes, { meta: "directions", name: "material directions", ...lines("#081d58", 3) }));
  }
  return traces;
}

function firstCamera() {
  const named = ([x, y, z]) => ({ x, y, z });
  const [, up, toward] = D === 2 ? [[1, 0, 0], [0, 1, 0], [0, 0, 1]] : model.camera;
  const upright = Math.abs(up[1]) > Math.abs(up[2]) ? [0, 1, 0] : [0, 0, 1];
  const distance = D === 2 ? 1.7 : 0.7 + Math.hypot(...model.low.map((low, axis) => model.high[axis] - low)) / SIZE;
  return { eye: named(toward.map(part => distance * part)), up: named(upright) };
}

function layout(chosen) {
  // plotly.js records the camera before a turn of the wheel has moved it, so the scene is asked.
  const camera = element("view")._fullLayout?.scene?._scene?.getCamera?.() ?? firstCamera();
  const scene = { aspectmode: "manual", aspectratio: {}, camera, dragmode: D === 2 ? "pan" : "orbit" };
  const margin = ARROW + LARGEST_MOTION, [low, high] = [model.low, model.high].map(inSpace);
  [..."xyz"].forEach((name, axis) => {
    const room = axis < D ? margin : 4 * LIFT, range = [low[axis] - room, high[axis] + room];
    scene.aspectratio[name] = (range[1] - range[0]) / SIZE;
    scene[name + "axis"] = {
      range, visible: axis < D, title: { text: model.axes[axis] }, tickfont: { size: 10, color: "#777" },
      showspikes: false, zeroline: false, gridcolor: "#e8e8e8",
    };
  });
  const coloraxis = {
    colorscale: model.colours, cmin: 0, cmax: chosen.byMotion ? model.deflections[chosen.loadCase] : model.top,
    colorbar: { title: { text: chosen.byMotion ? `displacement${model.length && ` (${model.length})`}` : model.field, side: "right" }, len: 0.6, thickness: 14, exponentformat: "e" },
  };
  return { scene, coloraxis, uirevision: "kept", showlegend: true, legend: { x: 0, itemclick: false, itemdoubleclick: false }, margin: { l: 10, r: 10, t: 10, b: 0 } };
}

async function draw(body) {
  const chosen = settings();
  element("threshold-value").textContent = short(chosen.threshold);
  element("cut-value").textContent = chosen.axis < 0 ? "" : short(chosen.place);
  element("deform-value").textContent = "× " + short(chosen.magnification);
  element("cut").disabled = element("flip").disabled = chosen.axis < 0;
  const traces = [...surfaces(body, chosen, element("directions").checked), ...symbols(body, chosen)];
  // Without any trace in space, plotly.js would drop the scene and its camera.
  traces.push(scatter([], { showlegend: false }));
  await Plotly.react("view", traces, layout(chosen), {
    responsive: true, displaylogo: false, displayModeBar: true,
    modeBarButtons: [["orbitRotation", "pan3d", "zoom3d", "resetCameraLastSave3d", "toImage"]],
  });
  element("status").textContent = `Drag to ${D === 2 ? "move" : "turn"}, scroll to zoom. ` +
    `The largest displacement in this load case is ${[short(model.deflections[chosen.loadCase]), model.length].join(" ").trim()}.`;
}

async function start() {
  const body = {};
  for (const [name, packed] of Object.entries(model.arrays)) body[name] = await unpack(packed);
  const offer = (id, texts) => texts.forEach((text, index) => element(id).add(new Option(text, index)));
  offer("axis", model.axes);
  offer("case", model.loads.map((_, index) => index + 1));
  offer("colour", [model.field, "displacement"]);
  element("threshold").max = body.values.table.reduce((a, b) => Math.max(a, b)) * model.arrays.values.step;
  element("threshold").value = model.threshold;
  element("case").parentElement.hidden = model.loads.length === 1;
  element("directions").parentElement.hidden = model.directions.length === 0;
  // A slider sends many events, and those that come during a redraw make only one more.
  let waiting = false;
  const redraw = () => {
    if (waiting) return;
    waiting = true;
    element("view").ariaBusy = "true";
    setTimeout(async () => {
      waiting = false;
      await draw(body).catch(fail);
      element("view").ariaBusy = String(waiting);
    });
  };
  element("controls").addEventListener("input", redraw);
  element("controls").addEventListener("change", redraw);
  redraw();
}

function fail(error) {
  element("status").textContent = `The design cannot be shown in this browser: ${error}`;
}

start().catch(fail);
