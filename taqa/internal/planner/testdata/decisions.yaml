# Made-up queries, with what their samples would show and cost. decisions.golden has what the planner does with each.
# The exact query costs 1, and a sample at the rate r costs fixed + slope × r. See world in world_test.go for the rest.

- {name: an easy query on many pages, table: pages, need: 0.001}
- {name: an ordinary query on many pages, table: pages, need: 0.03}
- {name: a sample that only just pays, table: pages, need: 0.2}
- {name: a sample that would not pay, table: pages, need: 0.4}
- {name: a mean near zero, table: pages, need: 0.99}
- {name: a lucky pilot, table: pages, need: 0.04, luck: 0.4}
- {name: a pilot that saw nothing of a long tail, table: pages, need: 0.45, luck: 0.02}
- {name: a thin group, table: pages, need: 0.08, thinnest: 0.005}
- {name: a group too thin for any sample, table: pages, need: 2, thinnest: 0.001, flaw: thin}
- {name: a close cut among many groups, table: pages, need: 0.1, left_out: true, flaw: unsure}
- {name: a tie at a cut, table: pages, need: 2, left_out: true, flaw: unsure}
- {name: a cut that every sample thinks it can decide next time, table: pages, need: 2, luck: 0.1, left_out: true, flaw: unsure}
- {name: a few blocks that dominate, table: pages, need: 2, flaw: skewed}
- {name: a variance, table: pages, need: 0.02, luck: 0.5, variances: true}
- {name: a series, table: pages, need: 0.05, series: true, thinnest: 0.03}
- {name: a series whose groups lie apart, table: pages, need: 0.05, series: true, thinnest: 0.03, local: true}
- {name: a join that reads the other table whole, table: pages, need: 0.01, fixed: 0.3}
- {name: a join that costs most beside any sample, table: pages, need: 0.01, fixed: 0.8}
- {name: a limit on the rate, table: pages, need: 0.03, max_rate: 0.02}
- {name: a pilot rate that is given, table: pages, need: 0.03, pilot_rate: 0.05}
- {name: row sampling that is asked for, table: pages, need: 0.03, fixed: 1.5, row_sampling: true}

- {name: an easy query on few vectors, table: vectors, need: 0.01}
- {name: an ordinary query on few vectors, table: vectors, need: 0.08}
- {name: a hard query on few vectors, table: vectors, need: 0.6}
- {name: a series on few vectors, table: vectors, need: 0.3, series: true, thinnest: 0.03}
- {name: a dear smallest sample, table: vectors, need: 0.01, slope: 20}
- {name: a narrow window, table: vectors, need: 0.01, window: 0.05}
- {name: too few vectors, table: small, need: 0.01}
- {name: files that any sample decodes, table: files, need: 0.02, fixed: 0.4, slope: 1}
- {name: files that any sample decodes at nearly full cost, table: files, need: 0.02, fixed: 0.85, slope: 1}

- {name: a distinct count of many keys, table: pages, need: 0.003, key: {values: 2.0e+6, fewest: 2.0e+6, only_counts: true}}
- {name: distinct counts by month, table: pages, need: 0.05, key: {values: 2.0e+6, fewest: 1.0e+5, only_counts: true}}
- {name: a distinct count that misses once, table: pages, need: 0.12, key: {values: 2.0e+6, fewest: 1.0e+5, only_counts: true}}
- {name: a distinct count that misses by far, table: pages, need: 0.9, key: {values: 2.0e+6, fewest: 1.0e+5, only_counts: true}}
- {name: a distinct count with a tiny group, table: pages, need: 0.9, key: {values: 2.0e+6, fewest: 500, only_counts: true}}
- {name: sums by key, table: pages, need: 0.04, key: {values: 2.0e+6, fewest: 3.0e+5}}
- {name: sums beside a distinct count, table: pages, need: 0.02, key: {values: 2.0e+6, fewest: 3.0e+5, only_counts: true, totals: true}}
- {name: keys whose groups are not known, table: pages, need: 0.04, key: {values: 2.0e+6}}
- {name: too few keys, table: pages, need: 0.04, key: {values: 300, fewest: 300, only_counts: true}}

- {name: one total from files that any sample decodes, table: files, need: 0.02, fixed: 0.4, slope: 1, one_row: true}
- {name: groups that must be counted, table: pages, need: 0.03, counting: 0.95}
- {name: groups that are cheap to count, table: pages, need: 0.03, counting: 0.3}
- {name: a dear pilot in a report that samples have not helped, table: vectors, need: 0.08, fixed: 0.05, hope: 0.2}
- {name: a join of two large tables, table: pages, need: 0.001, fixed: 0.8, joined: true}
- {name: a join of two that needs a final sample, table: pages, need: 0.004, fixed: 0.8, joined: true}
- {name: a join of two that no sample serves, table: pages, need: 2, fixed: 0.8, joined: true}

- {name: blocks that are too alike beside a cheap scan, table: vectors, need: 0.7, row_need: 0.02, scan: 0.3}
- {name: blocks that are too alike beside a dear scan, table: vectors, need: 0.7, row_need: 0.02, scan: 0.9}
- {name: the same where the scan is shared, table: vectors, need: 0.7, row_need: 0.02, scan: 0.9, shared: true}
- {name: a series in a shared scan, table: vectors, need: 0.7, row_need: 0.1, scan: 0.9, shared: true, series: true}
- {name: a look that rules a shared scan out, table: vectors, need: 0.99, row_need: 0.95, scan: 0.9, shared: true}
- {name: files in a shared scan, table: files, need: 0.3, row_need: 0.02, fixed: 0.9, scan: 0.9, shared: true}
- {name: cheap pages that need no scan, table: pages, need: 0.003, row_need: 0.003, scan: 0.9, shared: true}
- {name: a series whose look at files skips periods, table: files, need: 0.3, row_need: 0.02, fixed: 0.05, scan: 0.5, shared: true, series: true, skips: 4}
- {name: the same whose look has every period, table: files, need: 0.3, row_need: 0.02, fixed: 0.05, scan: 0.5, shared: true, series: true}
- {name: a cheap sample that a scout promises in a hard report, table: pages, need: 0.03, series: true, hope: 0.15}
- {name: a dear sample that a look promises in a hard report, table: files, need: 0.9, row_need: 0.02, fixed: 0.01, scan: 0.4, hope: 0.15}
- {name: the same in an ordinary report, table: files, need: 0.9, row_need: 0.02, fixed: 0.01, scan: 0.4}
