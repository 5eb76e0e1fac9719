rule backtest_batch:
    """Plan some held-out days, each from its own forecast, and replay what the wind then did."""
    input:
        inputs_of("backtest_batch"),
        script=script("backtest_batch"),
    output:
        written("results/{name}", ["days.json"], "backtest_batch"),
    wildcard_constraints:
        name=BATCH_PATTERN,
    params:
        fingerprint=fingerprint_of("backtest_batch"),
    log:
        "results/{name}/logs/backtest_batch.log",
    benchmark:
        "results/{name}/benchmarks/backtest_batch.tsv"
    resources:
        mem_mb=memory_of("backtest_batch"),
        runtime=minutes_of("backtest_batch"),
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT


rule backtest:
    """How often limits broke on the held-out days, robust against non-robust, and what the difference cost."""
    localrule: True
    input:
        inputs_of("backtest", *SETTINGS.batch_names),
        script=script("backtest"),
    output:
        written("results/{name}", ["backtest.html", "backtest.json"], "backtest"),
    wildcard_constraints:
        name=STUDY_PATTERN,
    params:
        fingerprint=fingerprint_of("backtest", *SETTINGS.batch_names),
        batches=" ".join(SETTINGS.batch_names),
    log:
        "results/{name}/logs/backtest.log",
    benchmark:
        "results/{name}/benchmarks/backtest.tsv"
    resources:
        mem_mb=800,
        runtime=5,
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
