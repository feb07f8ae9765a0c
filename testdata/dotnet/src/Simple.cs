// One valid extension, whose id is chosen with -define.
using Verso.Abstractions;

[VersoExtension]
public class Simple : ITheme
{
#if BUILT_IN
    public string ExtensionId => "host.light";
#else
    public string ExtensionId => "simple";
#endif
    public string Name => "Simple";
    public string Version => "1.2.0";
}
