"""The CUDA engine: the kernels as PTX, with one block in each thread. It needs only NVIDIA's driver.

`survey` finds and checks the GPUs, and loads nothing heavy where there is no driver.
"""
