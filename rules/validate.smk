rule validate:
    """Certify the plan from its files, replay it, and write the summary."""
    input:
        inputs_of("validate"),
        script=script("validate"),
    output:
        written("results/{name}", STUDY_OUTPUTS["validate"], "validate"),
    wildcard_constraints:
        name=RUN_PATTERN,
    params:
        fingerprint=fingerprint_of("validate"),
    log:
        "results/{name}/logs/validate.log",
    benchmark:
        "results/{name}/benchmarks/validate.tsv"
    threads: min(SETTINGS.validate_threads, os.cpu_count())
    resources:
        mem_mb=memory_of("validate"),
        runtime=minutes_of("validate"),
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
