// Has a Vulkan driver compile one compute shader of quadwarp's, and prints its statistics, one to a line.
// Mesa's driver for AMD can do that with no card. instructions.py runs it, and reads the driver's own listing.
//
//   compile_shader SHADER.spv BINDINGS
//
// BINDINGS has a letter for each binding from 0 on: b for a storage buffer, t for a texture, s for a storage texture.
#include <stdio.h>
#include <stdlib.h>
#include <vulkan/vulkan.h>

enum { MAX_BINDINGS = 10, MAX_STATISTICS = 64, MAX_WORDS = 1 << 20 };

static void require(VkResult result, const char *step) {
    if (result < VK_SUCCESS) {
        fprintf(stderr, "cannot %s: Vulkan error %d\n", step, result);
        exit(1);
    }
}

static VkDevice open_device(void) {
    VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_2};
    VkInstanceCreateInfo instance_info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    VkInstance instance;
    require(vkCreateInstance(&instance_info, NULL, &instance), "load the driver");
    VkPhysicalDevice adapter;
    uint32_t adapters = 1;
    require(vkEnumeratePhysicalDevices(instance, &adapters, &adapter), "list the adapters");
    require(adapters ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED, "find an adapter");

    // wgpu turns robust access on, which limits how a compiler may merge loads.
    VkPhysicalDeviceRobustness2FeaturesEXT robust = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT, .robustBufferAccess2 = 1, .robustImageAccess2 = 1};
    VkPhysicalDevicePipelineExecutablePropertiesFeaturesKHR statistics = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PIPELINE_EXECUTABLE_PROPERTIES_FEATURES_KHR, &robust, VK_TRUE};
    VkPhysicalDeviceFeatures features = {.robustBufferAccess = VK_TRUE};
    const char *extensions[] = {"VK_EXT_robustness2", "VK_KHR_pipeline_executable_properties"};
    float priority = 1;
    VkDeviceQueueCreateInfo queue = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &priority};
    VkDeviceCreateInfo device_info = {
        VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &statistics, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue,
        .enabledExtensionCount = 2, .ppEnabledExtensionNames = extensions, .pEnabledFeatures = &features};
    VkDevice device;
    require(vkCreateDevice(adapter, &device_info, NULL, &device), "open the device");
    return device;
}

static VkPipelineLayout layout_of(VkDevice device, const char *letters) {
    VkDescriptorSetLayoutBinding bindings[MAX_BINDINGS];
    VkDescriptorSetLayoutCreateInfo set_info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, .pBindings = bindings};
    for (uint32_t index = 0; index < MAX_BINDINGS && letters[index]; index++) {
        VkDescriptorType type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
        if (letters[index] == 't') type = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE;
        if (letters[index] == 's') type = VK_DESCRIPTOR_TYPE_STORAGE_IMAGE;
        bindings[set_info.bindingCount++] = (VkDescriptorSetLayoutBinding){index, type, 1, VK_SHADER_STAGE_COMPUTE_BIT};
    }
    VkDescriptorSetLayout set;
    require(vkCreateDescriptorSetLayout(device, &set_info, NULL, &set), "lay out the bindings");
    VkPipelineLayoutCreateInfo info = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1, .pSetLayouts = &set};
    VkPipelineLayout layout;
    require(vkCreatePipelineLayout(device, &info, NULL, &layout), "lay out the pipeline");
    return layout;
}

int main(int count, char **arguments) {
    static uint32_t words[MAX_WORDS];
    FILE *file = count == 3 ? fopen(arguments[1], "rb") : NULL;
    if (!file) {
        fputs("usage: compile_shader SHADER.spv BINDINGS\n", stderr);
        return 2;
    }
    VkDevice device = open_device();
    VkShaderModuleCreateInfo code = {
        VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = fread(words, 1, sizeof words, file), .pCode = words};
    VkComputePipelineCreateInfo info = {
        VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, .flags = VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR,
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"},
        .layout = layout_of(device, arguments[2])};
    require(vkCreateShaderModule(device, &code, NULL, &info.stage.module), "read the shader");
    VkPipelineExecutableInfoKHR compiled = {VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INFO_KHR};
    require(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, NULL, &compiled.pipeline), "compile the shader");

    VkPipelineExecutableStatisticKHR found[MAX_STATISTICS] = {0};
    uint32_t length = MAX_STATISTICS;
    for (uint32_t index = 0; index < length; index++) found[index].sType = VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_STATISTIC_KHR;
    PFN_vkGetPipelineExecutableStatisticsKHR get_statistics =
        (PFN_vkGetPipelineExecutableStatisticsKHR)vkGetDeviceProcAddr(device, "vkGetPipelineExecutableStatisticsKHR");
    require(get_statistics(device, &compiled, &length, found), "get the statistics");
    for (uint32_t index = 0; index < length; index++) {
        printf("%s=%llu\n", found[index].name, (unsigned long long)found[index].value.u64);
    }
    return 0;
}
