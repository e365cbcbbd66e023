// Reads the engine's orders. Each of these takes NULL, and JSON of any type.
#pragma once

#include "common/frr_compat.h"

#include "lib/json.h"

// NULL if `object` has no such member, or is no object.
static inline json_object *srpm_json_member(json_object *object, const char *key) {
    json_object *member = NULL;

    json_object_object_get_ex(object, key, &member);
    return member;
}

// The length of an array; 0 for anything else.
static inline size_t srpm_json_length(json_object *array) {
    return json_object_is_type(array, json_type_array) ? json_object_array_length(array) : 0;
}

// Reads `key` of `object`. False if that is absent, null or no 32-bit unsigned number.
static inline bool srpm_json_get(json_object *object, const char *key, uint32_t *value) {
    json_object *field = srpm_json_member(object, key);
    int64_t number = json_object_get_int64(field);

    if (!json_object_is_type(field, json_type_int) || number < 0 || number > UINT32_MAX)
        return false;
    *value = (uint32_t)number;
    return true;
}

static inline bool srpm_json_is_true(json_object *object, const char *key) {
    return json_object_get_boolean(srpm_json_member(object, key));
}
