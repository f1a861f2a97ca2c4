// The explorer's controls and plots. RECORDED is written by builder/explorer.py.
(() => {
  const form = document.getElementById("explore");
  const person = document.getElementById("explore-person");
  const methodBoxes = document.getElementById("explore-methods");
  const FIRST_CHOICE = /^(nnoe from ECG\+PPG|deeprnn-4|pulse-shape|tracker|boosted-trees)$/;
  const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "x"];
  const LINES = { hold: "dash", mean: "dot" };
  const OPTIONS = { responsive: true, displayModeBar: false };
  const distinct = (rows, key) => [...new Set(rows.map((row) => row[key]))];
  const mean = (rows, key) => rows.reduce((sum, row) => sum + row[key], 0) / rows.length;
  const question = () => RECORDED.questions[form.question.value];

  // Without dragging and zooming, a swipe over a chart scrolls the page.
  const layout = (xaxis, yaxis, more) => ({
    xaxis: { automargin: true, fixedrange: true, ...xaxis },
    yaxis: { automargin: true, fixedrange: true, ...yaxis },
    dragmode: false, height: 500, margin: { l: 50, r: 10, t: 10, b: 50 }, showlegend: true,
    legend: { orientation: "h", y: 1, yanchor: "bottom" }, hovermode: "closest", ...more,
  });

  // Each question has models and patients of its own.
  function offerChoices() {
    const { methods } = question();
    methodBoxes.querySelectorAll("label").forEach((label) => label.remove());
    for (const method of methods) {
      const box = Object.assign(document.createElement("input"), {
        type: "checkbox", name: "method", value: method.label, checked: FIRST_CHOICE.test(method.label),
      });
      const label = Object.assign(document.createElement("label"), { title: method.meaning });
      label.append(box, ` ${method.label}`);
      methodBoxes.append(label);
    }
    const cohorts = distinct(methods.flatMap((method) => method.best), "cohort").sort();
    form.cohort.replaceChildren(new Option("all", ""), ...cohorts.map((name) => new Option(name)));
    form.reading.parentElement.hidden = form.question.value !== "line";
  }

  // The choices are kept with this page's entry in the history, so Back returns to them.
  function remember() {
    history.replaceState({ choices: [...new FormData(form), ...new FormData(person)] }, "");
  }

  function restore() {
    const choices = new URLSearchParams(history.state?.choices ?? []);
    if (choices.get("question") in RECORDED.questions) form.question.value = choices.get("question");
    offerChoices();
    if (!choices.has("question")) return;
    for (const menu of [form.cohort, form.reading, form.target, person.record]) {
      menu.value = choices.get(menu.name);
    }
    for (const box of methodBoxes.querySelectorAll("input")) {
      box.checked = choices.getAll("method").includes(box.value);
    }
  }

  function drawRecords() {
    const { cohort, reading, target } = Object.fromEntries(new FormData(form));
    const ticked = new FormData(form).getAll("method");
    const chosen = question().methods.map((method, at) => ({
      ...method,
      symbol: SYMBOLS[at % SYMBOLS.length],
      rows: method[reading].filter((row) => row.target === target && (!cohort || row.cohort === cohort)),
    })).filter((method) => ticked.includes(method.label));
    const isEmpty = !chosen.some((method) => method.rows.length);
    document.getElementById("explore-message").textContent =
      !chosen.length ? "No model is chosen. Tick one or more above."
        : isEmpty ? "These models have no such result. Choose other patients, or the other pressure."
          : `Real patients. “Without sensors” means ${question().rival}.`;
    document.getElementById("explore-records").hidden = isEmpty;
    document.getElementById("explore-summary").hidden = isEmpty;
    fillSummary(chosen);
    if (isEmpty) return;

    const traces = chosen.map(({ label, colour, symbol, rows }) => ({
      name: label, mode: "markers", marker: { color: colour, symbol, size: 8, opacity: 0.75 },
      x: rows.map((row) => row.rival), y: rows.map((row) => row.mae),
      customdata: rows.map((row) => [row.record, row.cohort]),
      hovertemplate: `%{customdata[0]} (%{customdata[1]})<br>${label}: %{y:.1f} mmHg` +
        "<br>without sensors: %{x:.1f} mmHg<extra></extra>",
    }));
    const errors = [1, 10, ...traces.flatMap((trace) => [...trace.x, ...trace.y])].filter((x) => x > 0);
    const [low, high] = [0.8 * Math.min(...errors), 1.25 * Math.max(...errors)];
    const axis = (whose) => ({
      type: "log", range: [low, high].map(Math.log10), tickvals: [0.2, 0.5, 1, 2, 5, 10, 20, 50, 100],
      title: { text: `Error ${whose} (mmHg)` },
    });
    const equal = { type: "line", x0: low, y0: low, x1: high, y1: high, line: { dash: "dash", width: 1 } };
    Plotly.react("explore-records", traces,
      layout(axis("without sensors"), axis("of the model"), { shapes: [equal] }), OPTIONS);
  }

  function fillSummary(chosen) {
    const body = document.querySelector("#explore-summary tbody");
    body.replaceChildren();
    for (const { label, meaning, rows } of chosen) {
      const means = ["mae", "rival"].map((key) => (rows.length ? mean(rows, key).toFixed(2) : "–"));
      const won = rows.filter((row) => row.mae < row.rival).length;
      const line = body.insertRow();
      for (const value of [meaning ? `${label}: ${meaning}` : label, rows.length, ...means, won]) {
        line.insertCell().textContent = value;
      }
    }
  }

  function drawTime() {
    const target = form.target.value;
    const rows = RECORDED.decay.filter((row) => ["", row.record].includes(person.record.value));
    const minutes = distinct(RECORDED.decay, "minutes").sort((a, b) => parseInt(a) - parseInt(b));
    const traces = distinct(rows, "model").map((model) => {
      const groups = minutes.map((m) => rows.filter((r) => r.model === model && r.minutes === m));
      return {
        name: model, x: minutes, y: groups.map((group) => (group.length ? mean(group, target) : null)),
        customdata: groups.map((group) => group.length),
        line: { color: RECORDED.colours[model], dash: LINES[model], width: LINES[model] ? 3 : 1.5 },
        hovertemplate: `${model}: %{y:.1f} mmHg<br>%{x} minutes<br>people: %{customdata}<extra></extra>`,
      };
    });
    Plotly.react("explore-time", traces, layout(
      { type: "category", title: { text: "Minutes since the calibration" } },
      { rangemode: "tozero", title: { text: `${target.toUpperCase()} error (mmHg)` } }), OPTIONS);
  }

  function draw() {
    drawRecords();
    drawTime();
  }

  for (const [key, { label }] of Object.entries(RECORDED.questions)) {
    form.question.add(new Option(label, key));
  }
  distinct(RECORDED.decay, "record").forEach((name) => person.record.add(new Option(name)));
  form.question.addEventListener("change", offerChoices);
  for (const controls of [form, person]) {
    controls.addEventListener("change", () => { remember(); draw(); });
  }
  restore();
  draw();
})();
