rule refuse:
    """Say what is wrong with a study, and fail."""
    localrule: True
    retries: 0
    input:
        script=script("refuse"),
    output:
        f"{REFUSED}/{{name}}/{{purpose}}",
    wildcard_constraints:
        name=f"{RUN_PATTERN}|{SET_PATTERN}|{BATCH_PATTERN}",
        purpose="study|sweep|backtest|sizing",
    params:
        purpose=lambda wildcards: wildcards.purpose,
    log:
        f"{REFUSED}/{{name}}/{{purpose}}.log",
    benchmark:
        f"{REFUSED}/{{name}}/{{purpose}}.tsv"
    resources:
        mem_mb=800,
        runtime=5,
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
