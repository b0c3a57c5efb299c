// Loading PTX. translate.py compiles it, and the library is cached under a hash of the text.
#include <dlfcn.h>
#include <limits.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "emulator.h"

struct CUmod_st {
    CUcontext context;
    void *library;
};

static int translate(const char *ptx, char *library) {
    char source[PATH_MAX + 32];
    snprintf(source, sizeof source, "%s.%d.ptx", library, getpid());
    FILE *file = fopen(source, "w");
    if (!file) return 0;
    fputs(ptx, file);
    fclose(file);
    char *command[] = {getenv("EMULATED_GPU_PYTHON"), getenv("EMULATED_GPU_TRANSLATOR"), source, library, NULL};
    pid_t child;
    int status = 1;
    if (!posix_spawn(&child, command[0], NULL, NULL, command, environ)) waitpid(child, &status, 0);
    unlink(source);
    return status == 0;
}

CUresult cuModuleLoadData(CUmodule *module, const void *image) {
    IN_CONTEXT;
    u64 hash = 0xCBF29CE484222325;  // FNV-1a
    for (const u8 *next = image; *next; next++) hash = (hash ^ *next) * 0x100000001B3;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%016llx.so", getenv("EMULATED_GPU_CACHE"), (unsigned long long)hash);
    if (access(path, R_OK) && !translate(image, path)) return CUDA_ERROR_INVALID_PTX;
    void *library = dlopen(path, RTLD_NOW);
    if (!library) return complain(CUDA_ERROR_INVALID_IMAGE, "%s", dlerror());
    *module = malloc(sizeof **module);
    **module = (struct CUmod_st){context, library};
    return CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) {
    IN_CONTEXT;
    if (module->context != context) return complain(CUDA_ERROR_INVALID_HANDLE, "a module of another context");
    char symbol[256];
    snprintf(symbol, sizeof symbol, "kernel_%s", name);
    const Kernel *kernel = dlsym(module->library, symbol);
    if (!kernel) return CUDA_ERROR_NOT_FOUND;
    if (kernel->capability > setting("CAPABILITY", 80)) return CUDA_ERROR_NO_BINARY_FOR_GPU;
    *function = malloc(sizeof **function);
    **function = (struct CUfunc_st){context, kernel};
    return CUDA_SUCCESS;
}
