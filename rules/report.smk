rule report:
    """One page that opens offline."""
    input:
        inputs_of("report"),
        script=script("report"),
    output:
        written("results/{name}", STUDY_OUTPUTS["report"], "report"),
    wildcard_constraints:
        name=RUN_PATTERN,
    params:
        fingerprint=fingerprint_of("report"),
    log:
        "results/{name}/logs/report.log",
    benchmark:
        "results/{name}/benchmarks/report.tsv"
    resources:
        mem_mb=memory_of("report"),
        runtime=minutes_of("report"),
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
