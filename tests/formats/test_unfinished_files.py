"""Files that are read while they are still being written or copied."""

import numpy as np
import pandas as pd
import pytest

import sohopy

RECORD = "date,flow,lake,release\n2024-01-01,50,50.4,50\n2024-01-02,50,50.4,50\n2024-01-03,,5"
ISSUES = "issue_time,valid_time,site,member,flow,weight\n" + "".join(
    f"2024-01-0{issue},2024-01-0{issue + lead},{site},{member},7,0.5\n"
    for issue in (1, 2)
    for site in ("lake", "creek")
    for member in ("dry", "wet")
    for lead in (0, 1)
)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
def test_a_last_row_that_lacks_a_cell_and_its_line_end_is_not_read(observe, delimiter):
    record = observe(RECORD.replace(",", delimiter), {"lake": "hm3"})
    assert record.table["lake"].tolist() == [50.4, 50.4]
    assert any("middle of line 4" in warning for warning in record.warnings)


@pytest.mark.parametrize("ending", ["\n", ",", ",50", "\nEnd of data"])
def test_a_last_row_that_is_whole_is_read(observe, ending):
    record = observe(RECORD + ending, {"lake": "hm3"})
    assert (record.table["lake"].tolist(), record.warnings) == ([50.4, 50.4, 5], ())


def test_a_forecast_loads_wherever_its_newest_issue_is_cut(forecast):
    start = ISSUES.index("\n2024-01-02") + 1
    for end in range(start, len(ISSUES), 7):
        if not ISSUES[:end].endswith((",0", ",0.")):  # A cut in the last cell cannot be seen.
            archive = forecast(ISSUES[:end], ("lake", "creek"))
            assert (archive.flows == 7).sum() == ISSUES[:end].count(",0.5")
            assert np.isin(archive.flows[np.isfinite(archive.flows)], 7).all()


@pytest.mark.parametrize("kind", ["pi-xml", "netcdf", "fews-netcdf", "xlsx", "json"])
def test_other_formats_say_that_they_may_be_unfinished(save, refusal, tmp_path, kind):
    table, path = pd.DataFrame({"time": ["2024-01-01", "2024-01-02"], "lake": [1.0, 2.0]}), tmp_path / f"whole.{kind}"
    if kind == "xlsx":
        table.to_excel(path, index=False)
    elif kind == "json":
        table.to_json(path, orient="records")
    else:
        sohopy.write_observations(sohopy.read_observations(save(table.to_csv(index=False))), path, format=kind)
    cut = save(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert "still be being written" in refusal(sohopy.read_observations, cut)
