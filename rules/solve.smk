rule solve:
    """The cutting-plane loop → a plan, or the reason why there is none."""
    input:
        inputs_of("solve"),
        script=script("solve"),
    output:
        written("results/{name}", STUDY_OUTPUTS["solve"], "solve"),
    wildcard_constraints:
        name=RUN_PATTERN,
    params:
        fingerprint=fingerprint_of("solve"),
    log:
        "results/{name}/logs/solve.log",
    benchmark:
        "results/{name}/benchmarks/solve.tsv"
    resources:
        mem_mb=memory_of("solve"),
        runtime=minutes_of("solve"),
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
