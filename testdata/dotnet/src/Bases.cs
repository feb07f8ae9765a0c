// Base classes that live in a DLL beside the extensions that use them.
using Verso.Abstractions;

namespace Bases
{
    public abstract class Renderer<T> : ICellRenderer
    {
        public abstract string ExtensionId { get; }
        public virtual string Name => "from the base";
        public string Version => "2.0.0-rc.1";
    }
}
