// Accepts what cJSON accepts, when it is told to refuse text after the value.
#include <cJSON.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = memcpy(calloc(size + 1, 1), data, size);
    cJSON *value = cJSON_ParseWithLengthOpts(text, size + 1, NULL, 1);
    int verdict = value ? 0 : -1;
    cJSON_Delete(value);
    free(text);
    return verdict;
}
