/* Runs the main() of a shared object, loaded as a host loads a plug-in. */
#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    void *plugin = argc == 2 ? dlopen(argv[1], RTLD_NOW | RTLD_LOCAL) : NULL;
    int (*entry)(void) = NULL;
    if (plugin)
        *(void **) &entry = dlsym(plugin, "main");
    if (!entry) {
        fprintf(stderr, "%s\n", dlerror());
        return 1;
    }
    return entry();
}
