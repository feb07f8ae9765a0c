// A contract that is not Verso's and, with -define:PLUGIN, a plug-in for it.
#if PLUGIN
[Acme.Plugin]
public class Csv : Acme.IExporter, Acme.IFilter<string>, System.IDisposable
{
    public string ExtensionId => "acme.csv";
    public string Name => "CSV";
    public string Version => "1.0.0";
    public void Dispose() { }
}
#else
namespace Acme
{
    public class PluginAttribute : System.Attribute { }
    public interface IPlugin { string ExtensionId { get; } string Name { get; } string Version { get; } }
    public interface IExporter : IPlugin { }
    public interface IFilter<T> { }
}
#endif
