rule ptdf:
    """Tables → shift factors, once for all studies of the case."""
    input:
        inputs_of("ptdf"),
        script=script("ptdf"),
    output:
        written("results/cases/{name}", CASE_OUTPUTS["ptdf"], "ptdf"),
    wildcard_constraints:
        name=CASE_PATTERN,
    params:
        fingerprint=fingerprint_of("ptdf"),
    log:
        "results/cases/{name}/logs/ptdf.log",
    benchmark:
        "results/cases/{name}/benchmarks/ptdf.tsv"
    resources:
        mem_mb=memory_of("ptdf"),
        runtime=minutes_of("ptdf"),
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
