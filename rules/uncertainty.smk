rule uncertainty:
    """Wind history, or the study's own numbers → the forecast and the set W."""
    input:
        inputs_of("uncertainty"),
        script=script("uncertainty"),
    output:
        written("results/{name}", STUDY_OUTPUTS["uncertainty"], "uncertainty"),
    wildcard_constraints:
        name=f"{STUDY_PATTERN}|{SET_PATTERN}",
    params:
        fingerprint=fingerprint_of("uncertainty"),
    log:
        "results/{name}/logs/uncertainty.log",
    benchmark:
        "results/{name}/benchmarks/uncertainty.tsv"
    resources:
        mem_mb=memory_of("uncertainty"),
        runtime=minutes_of("uncertainty"),
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
