rule compile:
    """Compile the kernels, once for each version of the solver."""
    output:
        KERNELS,
    log:
        "logs/compile.log",
    conda:
        "../envs/fmo.yaml"
    threads: 1
    priority: len(ORDER) + 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        launcher=launcher,
        job=arguments(marker=KERNELS),
    shell:
        "{params.launcher} solve:fill_kernel_cache {params.job:q} > {log:q} 2>&1"


rule solve:
    """One run. The record is written last, so the files beside it are whole."""
    input:
        mesh=f"{MESHES}/{{instance}}.npz",
        sizes=f"{MESHES}/{{instance}}.json",
        kernels=KERNELS,
    output:
        f"{RUNS}/{{instance}}/{{variant}}/{RECORD}",
    log:
        "logs/solve/{instance}/{variant}.log",
    conda:
        "../envs/fmo.yaml"
    threads: lambda wildcards: run_of(wildcards).settings.threads
    priority: solve_priority
    resources:
        mem_mb=lambda wildcards: costs.memory_mb(run_of(wildcards)),
        runtime=lambda wildcards: costs.runtime_minutes(costs.seconds(run_of(wildcards))),
    params:
        launcher=launcher,
        job=solve_arguments,
        granted=granted,
    shell:
        "{params.launcher} solve {params.job:q} {params.granted:q} > {log:q} 2>&1"
