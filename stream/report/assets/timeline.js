// The index against 1, BAA prices and mitigated bids, over time.

const BAA_COLOURS = ["#56a5d8", "#1e9e78", "#b58a3c", "#c877a8", "#7f8c9b", "#8a9a2b", "#4b57a8"];
const BAAS_IN_LEGEND = 7;

async function drawTimeline({ timeline: { intervals }, interval, clock, wording, lane }, choose) {
  const chart = byId("timeline");
  const zoom = chart.lane === lane && chart.zoom ? { range: chart.zoom } : {};
  Object.assign(chart, { lane, zoom: zoom.range });
  const traces = [...indexTraces(intervals, clock, wording), ...priceTraces(intervals), ...bidTraces(intervals, wording)];
  const indices = [1, ...intervals.map((each) => each.rsi ?? 1)];
  const [lowest, highest] = [indices.reduce((a, b) => Math.min(a, b)), indices.reduce((a, b) => Math.max(a, b))];
  const room = Math.max(0.12 * (highest - lowest), 0.005);
  const layout = {
    height: isNarrow() ? 520 : 430,
    hovermode: "x",
    hoverdistance: -1,
    barmode: "stack",
    xaxis: timeAxis(intervals, clock, chart.clientWidth, { anchor: "y3", ...zoom }),
    yaxis: axis("Supply index", { domain: [0.62, 1], fixedrange: true, range: [lowest - room, highest + room] }),
    yaxis2: axis("Price $/MWh", { domain: [0.24, 0.57], fixedrange: true }),
    yaxis3: axis("Bids", { domain: [0, 0.19], fixedrange: true, rangemode: "nonnegative", nticks: 3 }),
    shapes: [chosenBand(interval)],
    annotations: intervals.some((each) => each.rsi !== null) ? [] : [{
      xref: "paper", yref: "paper", x: 0.5, y: 0.95, showarrow: false, text: "The system test was not made in any interval",
    }],
  };
  await draw("timeline", traces, layout, (point) => choose({ at: intervalAt(intervals, point.x).start }));
  chart.removeAllListeners("plotly_relayout");
  chart.on("plotly_relayout", (change) => {
    if ("xaxis.tickvals" in change) return;
    const range = [...chart.layout.xaxis.range];
    chart.zoom = "xaxis.range[0]" in change ? range : null;
    const { tickvals, ticktext } = timeTicks(range, clock, chart.clientWidth);
    Plotly.relayout(chart, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  });
}

function indexTraces(intervals, clock, wording) {
  const dots = (status, color) => ({
    ...overTime(intervals, (each) => (each.status === status ? each.rsi : null)),
    mode: "markers", name: wording.format(status, "status"), marker: { color, size: intervals.length > 150 ? 5 : 7 },
  });
  const [from, to] = spanOf(intervals);
  return [
    { type: "scatter", mode: "lines", x: [from, to], y: [1, 1], showlegend: false, hoverinfo: "skip", line: { color: COLOURS.ink, width: 1, dash: "dash" } },
    { ...overTime(intervals, (each) => each.rsi), showlegend: false, line: { color: "#b9c2ce", width: 1.5 } },
    dots("uncompetitive", COLOURS.red),
    dots("competitive", COLOURS.green),
    // Unseen, but it has a point in every interval: it takes all hovers and clicks.
    {
      type: "scatter", mode: "markers", showlegend: false, marker: { opacity: 0 },
      x: intervals.map(middleOf), y: intervals.map((each) => each.rsi ?? 1),
      hoverinfo: "text", hovertext: intervals.map((each) => hoverOf(each, clock, wording)),
      hoverlabel: { bgcolor: "#fff", bordercolor: COLOURS.grey, font: { color: COLOURS.ink } },
    },
  ];
}

function hoverOf(interval, clock, wording) {
  const prices = Object.entries(interval.prices).sort((a, b) => b[1] - a[1]);
  return [
    `<b>${clock.show(interval.start)}</b>`,
    wording.format(interval.status, "status") + (interval.rsi === null ? "" : `, index ${index(interval.rsi)}`),
    `${counted(interval.mitigated_bids, "bid")} mitigated`,
    ...prices.slice(0, 12).map(([baa, value]) => `${shortened(baa, 24)}: ${price(value)} $/MWh`),
  ].join("<br>");
}

function priceTraces(intervals) {
  const others = [...new Set(intervals.flatMap((each) => Object.keys(each.prices)))].filter((baa) => baa !== "CISO");
  const line = (valueOf, name, style, more = {}) => ({ ...overTime(intervals, valueOf), yaxis: "y2", name, line: style, ...more });
  const priceOf = (baa) => (each) => (Object.hasOwn(each.prices, baa) ? each.prices[baa] : null);
  const named = others.length <= BAAS_IN_LEGEND;
  return [
    line(priceOf("CISO"), "CISO", { color: COLOURS.ink, width: 2.2 }),
    ...others.map((baa, i) => named
      ? line(priceOf(baa), shortened(baa, 16), { color: BAA_COLOURS[i], width: 1.2 })
      : line(priceOf(baa), "Other BAAs", { color: BAA_COLOURS[0], width: 1 }, { legendgroup: "others", showlegend: !i })),
    line((each) => each.competitive_price, "Competitive price", { color: COLOURS.red, width: 2, dash: "dot" }),
  ];
}

/** A bid with more than one cause counts once, under "several". */
function bidTraces(intervals, wording) {
  const bars = (name, color, y) => ({
    type: "bar", yaxis: "y3", hoverinfo: "skip", name, marker: { color }, y,
    x: intervals.map(middleOf), width: intervals.map((each) => 54 * each.minutes), showlegend: y.some(Boolean),
  });
  return [...Object.keys(CAUSE_COLOURS), "several"].map((cause) =>
    bars(`By ${wording.format(cause, "cause")}`, colourOfCause(cause), intervals.map((each) => each.mitigated_by[cause])));
}

const colourOfCause = (cause) => CAUSE_COLOURS[cause] ?? "#5c2a2a";
