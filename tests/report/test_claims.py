from hgl_cli.report.claims import psnr_table


def test_verdicts_follow_the_results():
    results = {("gl", 0.01): 20.9, ("hgl", 0.01): 21.0, ("gl", 0.1): 27.0, ("hgl", 0.1): 25.5}
    summary = [
        {"method": method, "rate": rate, "psnr_mean": psnr}
        for (method, rate), psnr in results.items()
    ]
    assert [row[-1] for row in psnr_table(summary).rows] == [
        "matches",
        "below the paper",
        "above the paper",
        "matches",
    ]
