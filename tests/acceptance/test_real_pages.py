"""Other people's pages, each of which shows one kind of fault."""

import grammarlang as ngr


def test_a_bar_chart_is_no_table_though_its_frames_and_legend_line_up(shared):
    result = ngr.load("std.table").find(shared / "real" / "pages" / "eu-021-p1.pdf")
    assert result.complete and not result.objects
