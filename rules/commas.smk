"""The one patch of Snakemake, made only in a project that has a study with a comma or a quote in its name.

A cluster job is told its wildcards in `--target-jobs`, through a shell. Snakemake splits that argument at
every comma and strips its quotes before it reads the Snakefile, so no rule, hook or setting can step in.
"""

from urllib.parse import quote, unquote

from battopf.workflow.runs import study_names


def percent_encode_wildcards():
    from snakemake.jobs import Job

    get_target_spec, execute = Job.get_target_spec, workflow.execute

    def recode(target, code):
        wildcards = {key: code(text) for key, text in target.wildcards_dict.items()}
        return target._replace(wildcards_dict=wildcards)

    def decode_and_execute(*arguments, **options):
        settings = workflow.dag_settings
        settings.target_jobs = [recode(target, unquote) for target in settings.target_jobs]
        return execute(*arguments, **options)

    Job.get_target_spec = lambda job: [recode(target, quote) for target in get_target_spec(job)]
    workflow.execute = decode_and_execute


if set("".join(study_names())) & set(",'\"`$"):
    percent_encode_wildcards()
