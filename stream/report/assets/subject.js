// The chosen resource or supplier: its explanation, its curves and its mitigation over time.

const WIDE_STEPS = ["commitment", "settlement", "resources"];

async function showSubject(view, choose) {
  const { snapshot, subject, wording, clock, interval } = view;
  const facts = subject && (subject.kind === "resource" ? resourceFacts : supplierFacts)(snapshot, subject.id);
  const [answer, ...steps] = facts ? wording.steps(facts) : [{ parts: [subject ? "This run does not hold it." : "This run holds no resource."] }];
  const nodesOf = (step) => step.parts.map((part) => (typeof part === "string" ? paragraph(part) : table(part)));
  const links = element("div", {}, ...(facts?.resource ? linksOf(facts, choose) : []));
  byId("subject").replaceChildren(subject?.id ?? "", element("small", {}, `${subject?.kind ?? ""} at ${clock.show(interval.start)}`));
  byId("answer").className = facts?.resource?.causes.length || (!facts?.resource && facts?.supplier.mitigated_bids) ? "mitigated" : "";
  byId("answer").replaceChildren(...nodesOf(answer), links);
  byId("steps").replaceChildren(...steps.map((step) => element(
    "div", { id: `step-${step.name}`, className: WIDE_STEPS.includes(step.name) ? "wide" : "" },
    element("h3", {}, step.title), ...nodesOf(step),
  )));
  for (const first of document.querySelectorAll("#step-resources td:first-child")) {
    const id = first.textContent;
    first.replaceChildren(link(id, () => choose({ resource: id }).then(() => byId("why").scrollIntoView())));
  }
  await Promise.all([drawCurves(facts), drawHistory(view, choose)]);
}

function linksOf({ ceilings, supplier }, choose) {
  const behind = ceilings.filter((ceiling) => ceiling.run_id !== null).map(({ cause, run_id: source, stored_for: at }) => {
    const run = cause === "hasp" ? "HASP" : "FMM";
    return link(`The ${run} test behind it`, () => choose({ run, at, source }));
  });
  return [...behind, link(`Supplier ${supplier.id}`, () => choose({ supplier: supplier.id }))];
}

function drawCurves(facts) {
  const segments = facts?.segments ?? [];
  if (!segments.length) return draw("curves", []);
  const mw = [...segments.map((segment) => segment.from_mw), segments.at(-1).to_mw];
  const curves = [
    ["bid", "Submitted", { color: COLOURS.blue, width: 5 }],
    ["default_bid", "Default", { color: COLOURS.green, width: 2, dash: "dash" }],
    ["mitigated", "Mitigated", { color: COLOURS.red, width: 2.5 }],
  ].filter(([name]) => segments[0][name] !== null)
    .map(([name, label, line]) => stepCurve(mw, segments.map((segment) => segment[name]), label, line));
  const floors = facts.ceilings.filter(({ floor }) => floor !== null).map(({ cause, floor, run_id: stored }) => {
    const name = `${cause === "local" ? (stored ? "FMM" : "Local") : cause === "hasp" ? "HASP" : "System"} floor`;
    return stepCurve([mw[0], mw.at(-1)], [floor], name, { color: CAUSE_COLOURS[cause], width: 1.2, dash: "dot" });
  });
  const { schedule } = facts.resource;
  const { shape, annotation } = verticalLine(schedule, "Schedule");
  if (schedule < (mw[0] + mw.at(-1)) / 2) annotation.xanchor = "left";
  const marks = schedule >= mw[0] && schedule <= mw.at(-1) ? { shapes: [shape], annotations: [annotation] } : {};
  const layout = { height: 290, showlegend: true, xaxis: axis("MW"), yaxis: axis("$/MWh", { rangemode: "tozero" }), ...marks };
  return draw("curves", [...curves, ...floors], layout);
}

function drawHistory({ timeline: { intervals, spells }, subject, interval, clock, wording }, choose) {
  const own = subject?.kind === "resource" ? (spells.find((each) => each.resource === subject.id)?.spells ?? []) : [];
  const cells = own.flatMap(([first, last, causes]) => intervals.slice(first, last + 1).map((each) => ({ each, causes })));
  const trace = {
    type: "bar", hoverinfo: "text", y: cells.map(() => 1),
    x: cells.map(({ each }) => middleOf(each)), width: cells.map(({ each }) => 60 * each.minutes),
    marker: { color: cells.map(({ causes }) => colourOfCause(causes.length > 1 ? "several" : causes[0])) },
    hovertext: cells.map(({ each, causes }) => `${clock.show(each.start)}: ${wording.format(causes, "cause")}`),
  };
  const text = `Mitigated in ${cells.length} of ${counted(intervals.length, "interval")}`;
  const layout = {
    height: 92,
    margin: { l: 20, r: 10, t: 22, b: 40 },
    xaxis: timeAxis(intervals, clock, byId("answer").clientWidth, { fixedrange: true }),
    yaxis: { visible: false, fixedrange: true, range: [-0.25, 1.25] },
    shapes: [chosenBand(interval)],
    annotations: [{ xref: "paper", yref: "paper", x: 0, y: 1, xanchor: "left", yanchor: "bottom", showarrow: false, text }],
  };
  return draw("history", cells.length ? [trace] : [], layout, (point) => choose({ at: intervalAt(intervals, point.x).start }));
}
